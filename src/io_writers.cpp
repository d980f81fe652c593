#include "badmm/io/detail/writers.hpp"
