#include "badmm/io/detail/readers.hpp"
