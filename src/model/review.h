/* Judges a solution as its user would. A low energy does not show that it can be used. */
#pragma once

#include "model/model.h"

enum {
    MAX_FAULTS_BYTES = 768
};

typedef struct Review {
    Model *model;
    const Vec3 *points; /* The solution, with the ghosts. */
    double size_ratio;  /* Of the area or the volume, to that at rest. */
    char faults[MAX_FAULTS_BYTES];
} Review;

/* Fills the model's figures, and lists the faults. The measures must be up to date. Collective. */
Status review_solution(Model *model, Review *review);

/* For ModelHooks.review. All ranks add the same. */
void review_add_figure(Review *review, const char *name, double value);
PRINTF_LIKE(2) void review_add_fault(Review *review, const char *format, ...);
