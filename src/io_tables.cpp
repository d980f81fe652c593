#include "badmm/io/detail/table_reader.hpp"
