#pragma once

/* PETSc may fail on some ranks while the others wait inside it, where no status reaches them. So
 * this returns only if all ranks have failed, and otherwise ends the job with the last message. */
void abort_unless_all_failed(void);
