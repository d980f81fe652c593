#pragma once

// Everything but io/ and mpi/.

#include "badmm/checker.hpp"
#include "badmm/distances.hpp"
#include "badmm/local/bounded_sum.hpp"
#include "badmm/local/simplex.hpp"
#include "badmm/objectives/linear.hpp"
#include "badmm/objectives/logarithmic.hpp"
#include "badmm/objectives/psi.hpp"
#include "badmm/objectives/quadratic.hpp"
#include "badmm/solver.hpp"
