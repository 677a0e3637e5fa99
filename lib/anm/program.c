/* Evaluating a term order by order, and its sparse Jacobian by the chain rule. */
#include "anm/taylor_kernels.h"

#include "core/vector.h"

#include <math.h>

/* Elements taken together, so that their sums stay in the cache. */
enum {
  RUN = 1024,
  THREADED_ELEMENTS = 32 * RUN
};

ctm_status ctm_program_init(ctm_program *program, const ctm_term *result) {
  const ctm_tape *tape = result->tape;
  *program = (ctm_program){.arena = ctm_arena_make(tape->context), .result = result};
  const ctm_term **needed = CTM_TAKE(&program->arena, const ctm_term *, result->index + 1);
  program->offsets = CTM_TAKE(&program->arena, int64_t, result->index + 1);
  program->jacobians = CTM_TAKE(&program->arena, ctm_matrix *, result->index + 1);
  CTM_TRY(program->arena.status);
  program->term_limit = result->index + 1;
  needed[0] = tape->unknowns;
  needed[result->index] = result;
  for (int64_t k = result->index; k >= 0; k--)
    for (int side = 0; side < 2 && needed[k] != NULL; side++)
      if (needed[k]->operands[side] != NULL)
        needed[needed[k]->operands[side]->index] = needed[k]->operands[side];
  program->terms = needed;
  for (int64_t k = 0; k <= result->index; k++) {
    const ctm_term *term = needed[k];
    if (term == NULL)
      continue;
    program->terms[program->count++] = term;
    program->offsets[k] = program->level_size;
    program->level_size += term->length * (term->operation >= CTM_OP_SIN ? 2 : 1);
  }
  return CTM_OK;
}

void ctm_program_clear(ctm_program *program) {
  for (int64_t k = 0; k < program->term_limit; k++)
    ctm_matrix_destroy(program->jacobians[k]);
  ctm_arena_release(&program->arena);
}

static void run_map(const ctm_matrix *matrix, int64_t lanes, const double *a, double *y) {
  if (lanes == 1) {
    ctm_matrix_apply(matrix, CTM_PLAIN, a, y);
    return;
  }
  ctm_zero(matrix->rows * lanes, y);
  for (int64_t row = 0; row < matrix->rows; row++)
    for (int64_t k = matrix->starts[row]; k < matrix->starts[row + 1]; k++)
      ctm_axpy(lanes, matrix->values[k], a + matrix->indices[k] * lanes, y + row * lanes);
}

static void run_elements(const ctm_program *program, const ctm_history *history,
                         const ctm_term *term, int order) {
  const ctm_context *context = term->tape->context;
  const ctm_taylor_kernels *kernels = CTM_SELECT_VARIANT(context, ctm_taylor);
  const int64_t count = term->length * history->lanes;
  const double *a = ctm_history_at(history, program, term->operands[0], 0);
  const double *b =
      term->operands[1] != NULL ? ctm_history_at(history, program, term->operands[1], 0) : a;
  double *y = ctm_history_at(history, program, term, 0);
  double *companion = term->operation >= CTM_OP_SIN ? y + count : y;
  if (count <= THREADED_ELEMENTS) {
    kernels->advance(term, &(ctm_operands){count, history->stride, a, b, y, companion}, order);
    return;
  }
#pragma omp parallel for num_threads(context->threads)
  for (int64_t i = 0; i < count; i += RUN) {
    const ctm_operands run = {
        ctm_min(RUN, count - i), history->stride, a + i, b + i, y + i, companion + i};
    kernels->advance(term, &run, order);
  }
}

void ctm_program_run(const ctm_program *program, const ctm_history *history, int order,
                     const double *parameters) {
  const int64_t lanes = history->lanes;
  for (int64_t t = 1; t < program->count; t++) {
    const ctm_term *term = program->terms[t];
    double *y = ctm_history_at(history, program, term, order);
    if (term->constant && order > 0)
      ctm_zero(term->length * lanes, y);
    else if (term->operation == CTM_OP_MAP)
      run_map(term->matrix, lanes, ctm_history_at(history, program, term->operands[0], order), y);
    else if (term->operation > CTM_OP_MAP)
      run_elements(program, history, term, order);
    else
      for (int64_t i = 0; i < term->length * lanes; i++)
        y[i] = term->operation == CTM_OP_CONSTANT ? term->values[i / lanes]
                                                  : parameters[term->parameter];
  }
}

static const ctm_matrix *jacobian_of(const ctm_program *program, const ctm_term *term) {
  return term != NULL ? program->jacobians[term->index] : NULL;
}

ctm_status ctm_program_find_patterns(ctm_program *program) {
  const ctm_term *unknowns = program->terms[0];
  program->work = CTM_TAKE(&program->arena, double, unknowns->length);
  CTM_TRY(program->arena.status);
  CTM_TRY(ctm_matrix_identity(unknowns->tape->context, unknowns->length, &program->jacobians[0]));
  for (int64_t t = 1; t < program->count; t++) {
    const ctm_term *term = program->terms[t];
    const ctm_matrix *a = jacobian_of(program, term->operands[0]);
    const ctm_matrix *b = jacobian_of(program, term->operands[1]);
    ctm_matrix **own = &program->jacobians[term->index];
    if (a != NULL && b != NULL)
      CTM_TRY(ctm_matrix_sum(0.0, a, 0.0, b, own));
    else if (a != NULL && term->operation == CTM_OP_MAP)
      CTM_TRY(ctm_matrix_product(term->matrix, a, own));
    else if (a != NULL || b != NULL)
      CTM_TRY(ctm_matrix_copy(a != NULL ? a : b, own));
  }
  return CTM_OK;
}

/* ∂y/∂(operand `side`) at one element. */
static double partial(const ctm_term *term, int side, double a, double b, const double *y) {
  switch (term->operation) {
  case CTM_OP_ADD:
    return 1.0;
  case CTM_OP_SUB:
    return side == 0 ? 1.0 : -1.0;
  case CTM_OP_MUL:
    return side == 0 ? b : a;
  case CTM_OP_DIV:
    return side == 0 ? 1.0 / b : -*y / b;
  case CTM_OP_POW:
    return term->exponent * pow(a, term->exponent - 1.0);
  case CTM_OP_EXP:
    return *y;
  case CTM_OP_EXPM1:
    return exp(a);
  case CTM_OP_LOG:
    return 1.0 / a;
  default:
    return y[term->length];
  }
}

static void chain(const ctm_program *program, const ctm_history *history, const ctm_term *term,
                  int side) {
  const ctm_matrix *source = jacobian_of(program, term->operands[side]);
  ctm_matrix *target = program->jacobians[term->index];
  const double *a = ctm_history_at(history, program, term->operands[0], 0);
  const double *b =
      term->operands[1] != NULL ? ctm_history_at(history, program, term->operands[1], 0) : a;
  const double *y = ctm_history_at(history, program, term, 0);
  for (int64_t row = 0; row < term->length; row++)
    ctm_matrix_accumulate_row(target, row, partial(term, side, a[row], b[row], y + row), source);
}

void ctm_program_differentiate(const ctm_program *program, const ctm_history *history) {
  for (int64_t t = 1; t < program->count; t++) {
    const ctm_term *term = program->terms[t];
    ctm_matrix *own = program->jacobians[term->index];
    if (own == NULL)
      continue;
    if (term->operation == CTM_OP_MAP) {
      ctm_matrix_refill_product(own, term->matrix, jacobian_of(program, term->operands[0]),
                                program->work);
      continue;
    }
    ctm_matrix_zero(own);
    for (int side = 0; side < 2; side++)
      if (jacobian_of(program, term->operands[side]) != NULL)
        chain(program, history, term, side);
  }
}
