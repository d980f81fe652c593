#include "badmm/detail/relax/interior/interior.hpp"
