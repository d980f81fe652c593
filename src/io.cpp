// The readers, compiled once for all of this project's programs.
#include "badmm/io/detail/readers.hpp"
