/* One row for each setting. After a change, run `./quickstart generate`. */
#include "settings/settings.h"

#include "andiamo/andiamo.h"
#include "mesh/mesh.h"
#include "methods/history.h"

#include <string.h>

/* The weight and the hardness of a named term. */
#define WEIGHT(Structure, field, term, weight)                                                     \
#field, ANDIAMO_PARAMETER_WEIGHT, 1, offsetof(Structure, field),                               \
        .key = (term), .defaults = {weight }, WEIGHT_RANGE
#define HARD(Structure, field, term)                                                               \
#field, ANDIAMO_PARAMETER_HARD, 1, offsetof(Structure, field), .key = (term)

#define ROWS(Structure, field, length, columns)                                                    \
#field, ANDIAMO_PARAMETER_ROWS, columns, offsetof(Structure, field), offsetof(Structure, length)

typedef AndiamoSolveOptions Solve;
typedef AndiamoPlanarizeOptions Planarize;
typedef AndiamoWiremeshOptions Wiremesh;
typedef AndiamoDeformOptions Deform;
typedef AndiamoSimulateOptions Simulate;
typedef AndiamoParameterizeOptions Parameterize;
typedef AndiamoCvtOptions Cvt;

/* clang-format off */
const Parameter solve_settings[] = {
    {"method", FIELD(Solve, method), .choice_name = andiamo_method_name, .fixed = true,
     .help = "how the iteration is accelerated"},
    {"safeguard", FIELD(Solve, safeguard), .choice_name = andiamo_safeguard_name, .fixed = true,
     .help = "what an iterate of anderson must be lower than"},
    {"window", FIELD(Solve, window), RANGE(1, MAX_WINDOW), .automatic = "the method's own",
     .symbol = "M", .fixed = true, .help = "the length of the method's history"},
    {"mixing", FIELD(Solve, mixing), POSITIVE(DBL_MAX), .automatic = "the method's own",
     .word = "adaptive", .symbol = "BETA", .fixed = true,
     .help = "the method's mixing parameter, or 'adaptive'"},
    {"global_step", FIELD(Solve, global_step), .choice_name = andiamo_global_step_name,
     .key = "global", .fixed = true, .help = "the linear solver"},
    {"max_iterations", FIELD(Solve, max_iterations), .defaults = {-1}, RANGE(0, INFINITY),
     .automatic = "no limit", .key = "iterations",
     .help = "stop after this many iterations (of a frame); 0 only evaluates the start"},
    {"tolerance", FIELD(Solve, tolerance), .defaults = {-1}, RANGE(0, INFINITY), .symbol = "T",
     .automatic = "1e-8, in a frame 1e-9", .help = "stop at a residual under this; 0 for never"},
    {"energy_tolerance", FIELD(Solve, energy_tolerance), RANGE(0, 1), ADDED(0), .symbol = "T",
     .fixed = true, .help = "stop when an iteration gains less than this share of the energy"},
    {"target_energy", FIELD(Solve, target_energy), .unit = "energy", .defaults = {-INFINITY},
     RANGE(-INFINITY, INFINITY), .automatic = "none", .symbol = "E",
     .help = "stop at the first energy at or under this"},
    {"hard_tolerance", FIELD(Solve, hard_tolerance), .unit = "mean edge length", POSITIVE(INFINITY),
     .automatic = "1e-6", .symbol = "T", .for_hard_terms = true,
     .help = "how far a hard constraint may be off"},
    {"frame_count", FIELD(Solve, frames.count), RANGE(0, INFINITY), .required = true,
     .key = "frames", .section = "dynamics", .for_frames = true, .help = "the frame to end with"},
    {"frame_every", FIELD(Solve, frames.every), .defaults = {1}, RANGE(1, INFINITY),
     .section = "output", .for_frames = true, .fixed = true,
     .help = "write only the frames that this divides"},
    {"frame_seconds", FIELD(Solve, frames.seconds), .unit = "s", POSITIVE(INFINITY),
     .automatic = "no limit", .key = "frame_time", .symbol = "SECONDS", .for_frames = true,
     .fixed = true, .help = "the most computing time for one frame"},
    {"checkpoint_every", FIELD(Solve, checkpoint.every), RANGE(0, INFINITY), .section = "output",
     .help = "also save after every so many iterations, or frames; 0 for never"},
    {0}};

const Parameter planarize_settings[] = {
    {"flatness", FIELD(Planarize, flatness), POSITIVE(DBL_MAX), ADDED(0), .symbol = "T",
     .automatic = "half of the input's worst; if free, no limit",
     .help = "the limit for every face: the gap between a quad's diagonals over their length"},
    {"free", FIELD(Planarize, free), ADDED(true),
     .help = "the paper's energy alone, which lets the design shrink and slide"},
    {"smooth", FIELD(Planarize, smooth), ADDED(false),
     .help = "let the weight 'fair' straighten a kept design; giving that weight implies it"},
    {WEIGHT(Planarize, planar_weight, "planar", 150), .help = "each face against its best plane"},
    {WEIGHT(Planarize, reference_weight, "reference", 10),
     .help = "each vertex against the reference surface"},
    {WEIGHT(Planarize, fair_weight, "fair", 1), .help = "each vertex against its neighbours' mean"},
    {WEIGHT(Planarize, relative_fair_weight, "relative-fair", 10),
     .help = "each vertex against its offset from that mean in the input"},
    {HARD(Planarize, hard_planar, "planar"), .help = "make the faces exactly flat"},
    {HARD(Planarize, hard_reference, "reference"), .help = "stay exactly on the reference surface"},
    {0}};

const Parameter wiremesh_settings[] = {
    {"edge_length", FIELD(Wiremesh, edge_length), .unit = "length", POSITIVE(MAX_COORDINATE),
     .automatic = "the mean", .symbol = "L", .help = "the length of every edge"},
    {"angle_range", FIELD(Wiremesh, angle_range), .unit = "degrees", .defaults = {45, 135},
     RANGE(0, 180), .symbol = "MIN,MAX", .help = "the least and the greatest corner angle"},
    {WEIGHT(Wiremesh, edge_weight, "edge", 100), .help = "each edge against the edge length"},
    {WEIGHT(Wiremesh, angle_weight, "angle", 100), .help = "each corner against the angle range"},
    {WEIGHT(Wiremesh, reference_weight, "reference", 1),
     .help = "each vertex against the reference surface"},
    {WEIGHT(Wiremesh, fair_weight, "fair", 0), ADDED(0), .help = "straightens the wires"},
    {HARD(Wiremesh, hard_edge, "edge"), .help = "give every edge exactly the edge length"},
    {HARD(Wiremesh, hard_angle, "angle"), .help = "keep every corner within the angle range"},
    {HARD(Wiremesh, hard_reference, "reference"), .help = "stay exactly on the reference surface"},
    {0}};

const Parameter deform_settings[] = {
    {"spatial", FIELD(Deform, spatial),
     .help = "let a flat mesh leave its plane, even if its handles do not"},
    {WEIGHT(Deform, rigid_weight, "rigid", 1), .help = "each cell against its nearest rotation"},
    {0}};

const Parameter simulate_settings[] = {
    {"time_step", FIELD(Simulate, time_step), .unit = "time", .defaults = {1.0 / 30},
     RANGE(1e-15, 1e15), .symbol = "H", .help = "the time between frames"},
    {"stiffness", FIELD(Simulate, stiffness), .unit = "force/area; cloth: force/length",
     .defaults = {1000}, RANGE(0, 1e30), .symbol = "K",
     .help = "of a unit of volume, or of a cloth's edge"},
    {"density", FIELD(Simulate, density), .unit = "mass/volume; cloth: mass/area", .defaults = {1},
     RANGE(0, 1e30), .symbol = "RHO", .help = "of the rest shape"},
    {"young", FIELD(Simulate, material.young), .unit = "force/area", POSITIVE(1e30), ADDED(0),
     .automatic = "none", .symbol = "E",
     .help = "a real material, in place of the stiffness; its density is by volume"},
    {"poisson", FIELD(Simulate, material.poisson), .defaults = {0.3}, RANGE(0, 0.499), ADDED(0.3),
     .symbol = "NU", .help = "that material's Poisson's ratio"},
    {"thickness", FIELD(Simulate, material.thickness), .unit = "length", POSITIVE(1e15), ADDED(0),
     .automatic = "none", .symbol = "T", .help = "its thickness, as cloth"},
    {"radius", FIELD(Simulate, material.radius), .unit = "length", POSITIVE(1e15), ADDED(0),
     .automatic = "none", .symbol = "R", .help = "its radius, as rods"},
    {"material_damping", FIELD(Simulate, material.damping), .unit = "time", RANGE(0, 1e15),
     ADDED(0), .symbol = "TAU", .help = "its viscosity over its stiffness"},
    {"strain_limit", FIELD(Simulate, material.strain_limit), POSITIVE(1e15), ADDED(0),
     .automatic = "none", .symbol = "S", .help = "the most that it stretches, as cloth or rods"},
    {"air_density", FIELD(Simulate, air.density), .unit = "mass/volume", RANGE(0, 1e30), ADDED(0),
     .symbol = "RHO", .help = "of air that drags on real materials"},
    {"wind", FIELD(Simulate, air.wind), .unit = "length/time", ADDED(0), .symbol = "X,Y,Z",
     .help = "the velocity of that air"},
    {"drag", FIELD(Simulate, air.drag), .defaults = {1}, RANGE(0, 1e15), ADDED(1), .symbol = "C",
     .help = "the drag coefficient"},
    {"integrator", FIELD(Simulate, integrator), .choice_name = andiamo_integrator_name, ADDED(0),
     .help = "bdf2 keeps much more of the motion's energy"},
    {"vertex_mass", FIELD(Simulate, vertex_mass), .unit = "mass", RANGE(0, 1e30), .symbol = "M",
     .help = "added to each vertex; bare points need it"},
    {"damping", FIELD(Simulate, damping), .defaults = {1}, RANGE(0, 1), .symbol = "D",
     .help = "the share of its velocity that a vertex keeps in a frame"},
    {"gravity", FIELD(Simulate, gravity), .unit = "length/time^2", .defaults = {0, -9.8, 0},
     .symbol = "X,Y,Z", .help = "the acceleration of free fall"},
    {"velocity", FIELD(Simulate, velocity), .unit = "length/time", ADDED(0), .symbol = "X,Y,Z",
     .help = "of every free vertex at the start"},
    {ROWS(Simulate, pin_boxes, pin_box_count, 6), .unit = "length", RANGE(-INFINITY, INFINITY),
     .key = "pin_box", .symbol = "X,Y,Z,X,Y,Z", .help = "hold the vertices between two corners"},
    {"pin_weight", FIELD(Simulate, pin_weight), .unit = "force/length", POSITIVE(1e30),
     .automatic = "exactly", .symbol = "W", .help = "hold pins by a penalty"},
    {"ground", FIELD(Simulate, ground), .unit = "length", .defaults = {-INFINITY},
     .automatic = "none", .symbol = "HEIGHT", .help = "a floor, across the direction of gravity"},
    {ROWS(Simulate, spheres, sphere_count, 4), .unit = "length", .key = "sphere",
     .symbol = "X,Y,Z,R", .help = "an obstacle: its centre and its radius"},
    {"friction", FIELD(Simulate, friction), .defaults = {0.5}, RANGE(0, 1e15), .symbol = "MU",
     .help = "Coulomb's coefficient, against the ground and obstacles"},
    {"self_collision", FIELD(Simulate, self_collision), ADDED(0),
     .help = "never intersect itself or an obstacle, as in a scene"},
    {WEIGHT(Simulate, volume_weight, "volume", 0), .unit = "force/area",
     .help = "a solid's resistance to a change of volume"},
    {WEIGHT(Simulate, bending_weight, "bending", 0), .unit = "energy",
     .help = "a cloth's resistance to folding"},
    {WEIGHT(Simulate, shear_weight, "shear", 0), .unit = "force/length",
     .help = "the stiffness of the diagonals of a cloth's quads"},
    {WEIGHT(Simulate, contact_weight, "contact", 100), .unit = "vertex mass/time step^2",
     .help = "the stiffness of the ground and obstacles"},
    {HARD(Simulate, hard_volume, "volume"), .help = "keep the volume of every tetrahedron"},
    {HARD(Simulate, hard_stretch, "stretch"), .help = "keep the length of a cloth's edges"},
    {0}};

const Parameter material_settings[] = {
    {"young", FIELD(AndiamoMaterial, young), .unit = "force/area", POSITIVE(1e30), .required = true,
     .help = "Young's modulus"},
    {"poisson", FIELD(AndiamoMaterial, poisson), .defaults = {0.3}, RANGE(0, 0.499),
     .help = "Poisson's ratio"},
    {"density", FIELD(AndiamoMaterial, density), .unit = "mass/volume", POSITIVE(1e30),
     .automatic = "none", .help = "dynamics and accelerations need it"},
    {"thickness", FIELD(AndiamoMaterial, thickness), .unit = "length", POSITIVE(1e15),
     .automatic = "none", .help = "cloth needs it"},
    {"radius", FIELD(AndiamoMaterial, radius), .unit = "length", POSITIVE(1e15),
     .automatic = "none", .help = "rods need it"},
    {"damping", FIELD(AndiamoMaterial, damping), .unit = "time", RANGE(0, 1e15),
     .help = "the viscosity over the stiffness; it leaves rigid motion alone"},
    {"strain_limit", FIELD(AndiamoMaterial, strain_limit), POSITIVE(1e15), .automatic = "none",
     .help = "the most that cloth and rods stretch: 0.05 for 5%"},
    {0}};

const Parameter placement_settings[] = {
    {"scale", FIELD(AndiamoPlacement, scale), .defaults = {1}, POSITIVE(1e15), .help = "first"},
    {"rotate", FIELD(AndiamoPlacement, rotate), .help = "then about the origin: an axis, and degrees"},
    {"translate", FIELD(AndiamoPlacement, translate), .unit = "length", .help = "last"},
    {0}};

const Parameter motion_settings[] = {
    {"spin", FIELD(AndiamoMotion, spin), .help = "an axis, and degrees in a unit of time"},
    {"centre", FIELD(AndiamoMotion, centre), .unit = "length", .help = "of the spin"},
    {"velocity", FIELD(AndiamoMotion, velocity), .unit = "length/time", .help = "after the spin"},
    {0}};

const Parameter body_settings[] = {
    {"velocity", FIELD(AndiamoBody, velocity), .unit = "length/time", .help = "at the start"},
    {0}};

const Parameter obstacle_settings[] = {
    {"plane", FIELD(AndiamoObstacle, plane), .help = "a point, and the outward normal"},
    {"sphere", FIELD(AndiamoObstacle, sphere), .unit = "length", .help = "the centre and the radius"},
    {0}};

const Parameter contact_settings[] = {
    {"gap", FIELD(AndiamoContact, gap), .unit = "length", POSITIVE(1e15),
     .automatic = "from the meshes' size", .help = "resting surfaces lie at most this far apart"},
    {"friction", FIELD(AndiamoContact, friction), .defaults = {0.5}, RANGE(0, 1e15),
     .help = "Coulomb's coefficient"},
    {"enabled", FIELD(AndiamoContact, enabled), .defaults = {1},
     .help = "without it, everything passes through everything"},
    {0}};

const Parameter parameterize_settings[] = {
    {"distortion", FIELD(Parameterize, distortion), RANGE(4, DBL_MAX), ADDED(0), .symbol = "D",
     .automatic = "no bound", .help = "add seams until the energy is under this; 4 is an isometry"},
    {"pack", FIELD(Parameterize, pack), ADDED(false), .help = "put the charts in the unit square"},
    {"margin", FIELD(Parameterize, margin), .defaults = {0.002}, RANGE(0, 0.1), ADDED(0.002),
     .symbol = "M", .help = "the least distance between packed charts, in that square"},
    {"free", FIELD(Parameterize, free), ADDED(true),
     .help = "the energy alone, which lets a chart overlap itself"},
    {0}};

const Parameter cvt_settings[] = {
    {"site_count", FIELD(Cvt, site_count), RANGE(1, INFINITY), .automatic = "none", .key = "sites",
     .help = "start from this many random sites"},
    {"seed", FIELD(Cvt, seed), RANGE(0, INFINITY), .symbol = "S", .help = "of the random sites"},
    {0}};

/* Each public option structure: its name in functions, and in its type. */
#define OPTION_STRUCTURES(X)                                                                       \
    X(solve, Solve) X(planarize, Planarize) X(wiremesh, Wiremesh) X(deform, Deform)                \
    X(simulate, Simulate) X(parameterize, Parameterize) X(cvt, Cvt)
#define SCENE_PARTS(X)                                                                             \
    X(material, ) X(placement, ) X(motion, ) X(body, ) X(obstacle, ) X(contact, )
/* clang-format on */

#define DEFINE_DEFAULT_FUNCTION(name, Name)                                                        \
    Andiamo##Name##Options andiamo_default_##name##_options(void) {                                \
        Andiamo##Name##Options options = {0};                                                      \
        andiamo_parameters_reset(name##_settings, &options);                                       \
        return options;                                                                            \
    }
OPTION_STRUCTURES(DEFINE_DEFAULT_FUNCTION)

const Parameter *andiamo_parameters(const char *options) {
#define IF_NAMED(name, Name) strcmp(options, #name) == 0 ? name##_settings:
    return OPTION_STRUCTURES(IF_NAMED) SCENE_PARTS(IF_NAMED) NULL;
}
