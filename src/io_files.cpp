#include "badmm/io/detail/file_readers.hpp"
