/* All of libcontinuum. Each header can also be included alone. */
#ifndef CONTINUUM_CONTINUUM_H
#define CONTINUUM_CONTINUUM_H

#include <continuum/core.h>
#include <continuum/fem.h>
#include <continuum/files.h>
#include <continuum/mesh.h>
#include <continuum/plot.h>
#include <continuum/problem.h>
#include <continuum/rheology.h>
#include <continuum/sparse.h>

#endif
