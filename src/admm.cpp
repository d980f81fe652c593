#include "badmm/detail/admm/admm.hpp"
