#include "terms/batch.h"

#define LIST_TERM(name) &SIMD_NAME(name##_term),

const TermList SIMD_NAME(term_list) = (const TermKind *const[]){
#include "terms/list.h"
    NULL};
