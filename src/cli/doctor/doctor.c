#include "cli/doctor/doctor.h"

#include "cli/launcher.h"

#include <stdarg.h>
#include <string.h>

void add_finding(Findings *findings, Severity severity, const char *format, ...) {
    static const char *const labels[] = {"note", "warning", "fault"};
    va_list arguments;
    va_start(arguments, format);
    fprintf(findings->text.stream, "  %s: ", labels[severity]);
    vfprintf(findings->text.stream, format, arguments);
    fputc('\n', findings->text.stream);
    va_end(arguments);
    findings->faults += severity == FAULT;
}

/* Rows appear at once, so that a job that hangs shows how far it came. */
void say_row(const char *label, const char *format, ...) {
    char value[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    say("  %-16s %s\n", label, value);
    fflush(stdout);
}

static void examine_libraries(Findings *findings) {
    const AndiamoSystem *system = andiamo_system();
    const int *petsc = system->petsc_version, *hdf5 = system->hdf5_version;
    say("Libraries\n");
    say_row("Andiamo", "%s", andiamo_version());
    say_row("MPI", "%s", mpi_library_name());
    say_row("PETSc", "%d.%d.%d, %d-bit indices%s", petsc[0], petsc[1], petsc[2], system->index_bits,
            system->petsc_debug ? ", debug" : "");
    say_row("HDF5", "%d.%d.%d", hdf5[0], hdf5[1], hdf5[2]);

    char own[256], first[sizeof own];
    snprintf(own, sizeof own, "%s %d.%d.%d %d.%d.%d %.128s", andiamo_version(), petsc[0], petsc[1],
             petsc[2], hdf5[0], hdf5[1], hdf5[2], mpi_library_name());
    memcpy(first, own, sizeof own);
    MPI_Bcast(first, sizeof first, MPI_CHAR, 0, MPI_COMM_WORLD);
    int others = count_ranks(strcmp(own, first) != 0), thread_support = 0;
    if (others > 0)
        add_finding(findings, WARNING,
                    "%d of the ranks have loaded other versions of these libraries than rank 0. "
                    "Load the same modules on every node.",
                    others);
    MPI_Query_thread(&thread_support);
    if (thread_support < MPI_THREAD_FUNNELED)
        add_finding(findings, WARNING,
                    "This MPI does not support threads. Run a rank for each core, with "
                    "OMP_NUM_THREADS=1.");
    if (system->petsc_debug)
        add_finding(findings, WARNING,
                    "A debug PETSc is slow. Build against one configured --with-debugging=0.");
    if (system->index_bits == 32)
        add_finding(findings, NOTE,
                    "32-bit indices allow 715 million vertices, and 2.1 billion matrix entries on "
                    "a rank. For more, build against a PETSc configured --with-64-bit-indices.");
}

static void release_findings(Findings *findings) {
    text_release(&findings->text);
}

AndiamoStatus run_doctor(Arguments *arguments) {
    SCOPED(release_findings) Findings findings = {0};
    TRY(text_open(&findings.text));
    examine_libraries(&findings);
    TRY(examine_ranks(&findings));
    TRY(examine_folder(arguments->operand_count > 0 ? arguments->operands[0] : ".", &findings));
    TRY(text_finish(&findings.text));
    say("\nFindings\n%s", findings.text.length > 0 ? findings.text.characters : "  none\n");
    if (count_ranks(findings.faults > 0) == 0)
        return ANDIAMO_OK;
    set_message("runs will fail here; the findings name the remedy");
    return ANDIAMO_FAILED;
}
