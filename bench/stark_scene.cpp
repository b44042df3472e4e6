// Plays a scene that stark.py has written, in Stark:
//     stark_scene SCENE FOLDER STEP_TOLERANCE LONGEST_MOVE
// It writes every frame's points to FOLDER/points, and prints the seconds that the frames took.
#include <stark>

#include <fstream>
#include <iostream>
#include <omp.h>

using Eigen::Vector3d;

namespace {

template <typename Row> std::vector<Row> read_rows(std::istream &input) {
    size_t count = 0;
    input >> count;
    std::vector<Row> rows(count);
    for (Row &row : rows)
        for (auto &value : row)
            input >> value;
    return rows;
}

struct Pins {
    stark::EnergyPrescribedPositions::Handler handler;
    Vector3d axis;
    double speed;
};

struct Scene {
    std::vector<stark::PointSetHandler> bodies;
    std::vector<stark::ContactHandler> surfaces; // Of the bodies, and then of the obstacles.
    std::vector<Pins> pins;
};

void add_body(std::istream &input, stark::Simulation &simulation, double gap, Scene &scene) {
    double young, poisson, density, thickness;
    input >> young >> poisson >> density >> thickness;
    auto points = read_rows<Vector3d>(input);
    if (thickness > 0) {
        stark::Surface::Params cloth;
        cloth.inertia.set_density(density * thickness);
        cloth.strain.set_elasticity_only(true).set_thickness(thickness);
        cloth.strain.set_youngs_modulus(young).set_poissons_ratio(poisson);
        // Its hinges store 1.5 times a plate's energy, when a grid bends along its lines.
        double plate = young * std::pow(thickness, 3) / (12 * (1 - poisson * poisson));
        cloth.bending.set_flat_rest_angle(true).set_stiffness(plate / 1.5);
        auto body = simulation.presets->deformables->add_surface(
            "", points, read_rows<std::array<int, 3>>(input), cloth);
        scene.bodies.push_back(body.point_set);
        scene.surfaces.push_back(body.contact);
    } else {
        stark::Volume::Params solid;
        solid.inertia.set_density(density);
        solid.strain.set_elasticity_only(true);
        solid.strain.set_youngs_modulus(young).set_poissons_ratio(poisson);
        auto body = simulation.presets->deformables->add_volume(
            "", points, read_rows<std::array<int, 4>>(input), solid);
        scene.bodies.push_back(body.point_set);
        scene.surfaces.push_back(body.contact);
    }
    for (auto [x, y, z, speed] : read_rows<std::array<double, 4>>(input)) {
        std::vector<int> vertices;
        for (auto [vertex] : read_rows<std::array<int, 1>>(input))
            vertices.push_back(vertex);
        auto held = simulation.deformables->prescribed_positions->add(
            scene.bodies.back(), vertices,
            stark::EnergyPrescribedPositions::Params().set_tolerance(gap));
        scene.pins.push_back({held, Vector3d(x, y, z).normalized(), speed});
    }
}

void add_obstacle(std::istream &input, stark::Simulation &simulation, Scene &scene) {
    auto points = read_rows<Vector3d>(input);
    auto obstacle = simulation.presets->rigidbodies->add("", 1, Eigen::Matrix3d::Identity(), points,
                                                         read_rows<std::array<int, 3>>(input));
    simulation.rigidbodies->add_constraint_fix(obstacle.rigidbody);
    for (size_t other = scene.bodies.size(); other < scene.surfaces.size(); other++)
        obstacle.contact.disable_collision(scene.surfaces[other]);
    scene.surfaces.push_back(obstacle.contact);
}

void write_points(const Scene &scene, std::ofstream &output) {
    for (const auto &body : scene.bodies)
        for (int vertex = 0; vertex < body.size(); vertex++)
            output.write(reinterpret_cast<const char *>(body.get_position(vertex).data()),
                         sizeof(Vector3d));
    output.flush();
}

// Stark halves a step that fails, so a frame may take several.
void advance(stark::Simulation &simulation, Scene &scene, double end) {
    stark::core::Stark &core = simulation.get_stark();
    while (simulation.get_time() < end - 1e-9) {
        core.dt = std::min(core.dt, end - simulation.get_time());
        for (Pins &pins : scene.pins)
            pins.handler.set_transformation(
                Vector3d::Zero(), pins.speed * (simulation.get_time() + core.dt), pins.axis);
        if (!core.run_one_step())
            std::exit(1);
    }
}

} // namespace

int main(int, char **words) {
    std::ifstream input(words[1]);
    int frames, body_count, obstacle_count;
    double step, gap, friction;
    stark::Settings settings;
    Vector3d &gravity = settings.simulation.gravity;
    input >> frames >> step >> gap >> friction >> gravity[0] >> gravity[1] >> gravity[2];
    settings.output.simulation_name = "scene";
    settings.output.output_directory = words[2];
    settings.output.enable_frame_writes = false;
    settings.output.file_verbosity = symx::Verbosity::Summary;
    settings.execution.n_threads = omp_get_max_threads();
    settings.simulation.max_time_step_size = step;
    settings.newton.step_tolerance = std::stod(words[3]);
    settings.newton.step_cap = std::stod(words[4]) / step;

    stark::Simulation simulation(settings);
    simulation.interactions->contact->set_global_params(
        stark::EnergyFrictionalContact::GlobalParams()
            .set_default_contact_thickness(gap / 2)
            .set_friction_enabled(friction > 0));
    Scene scene;
    input >> body_count >> obstacle_count;
    for (int i = 0; i < body_count; i++)
        add_body(input, simulation, gap, scene);
    for (int i = 0; i < obstacle_count; i++)
        add_obstacle(input, simulation, scene);
    for (int i = 0; friction > 0 && i < body_count; i++)
        for (size_t other = i; other < scene.surfaces.size(); other++)
            scene.surfaces[i].set_friction(scene.surfaces[other], friction);

    std::ofstream output(std::string(words[2]) + "/points", std::ios::binary);
    double seconds = 0;
    write_points(scene, output);
    for (int frame = 1; frame <= frames; frame++) {
        double started = omp_get_wtime();
        simulation.get_stark().dt = step;
        advance(simulation, scene, frame * step);
        seconds += omp_get_wtime() - started;
        write_points(scene, output);
    }
    // The first step compiles or loads the energies.
    std::cout << "\n" << seconds - simulation.get_logger().get_timer_total("initialization") << "\n";
}
