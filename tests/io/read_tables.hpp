#pragma once

#include <string>

#include "badmm/io/problem_file.hpp"
#include "io/scratch.hpp"

namespace badmm::test {

/// Reads the short form from texts. An empty one is a table that is not given.
inline io::Input read_texts(const std::string& costs, const std::string& owners, io::Tables tables = {},
                            const std::string& sizes = "", io::Part part = {}) {
  const Scratch folder;
  tables.costs = folder.write("costs.csv", costs);
  if (!owners.empty()) tables.owners = folder.write("owners.csv", owners);
  if (!sizes.empty()) tables.sizes = folder.write("sizes.csv", sizes);
  return io::read_tables(tables, part);
}

template <class Field, class Value>
io::Tables option(Field io::Tables::*field, Value value, io::Tables tables = {}) {
  tables.*field = value;
  return tables;
}

}  // namespace badmm::test
