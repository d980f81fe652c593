#pragma once

#include <map>
#include <ostream>
#include <string>
#include <utility>

#include "badmm/io/detail/report/explain.hpp"
#include "badmm/io/detail/report/plot.hpp"

namespace badmm::io::detail {

/// The report's list of each owner's items, if they are few, and of those that are left out.
inline void write_who_got_what(std::ostream& out, const Input& input, const Placement& placed, bool feasible) {
  std::map<Index, std::string> items_of;
  for (const Allotment& one : placed.listed) {
    std::string& items = items_of[one.owner];
    items += text(items.empty() ? "<span>" : ", <span>", html_text(item_label(input, one.item)), "</span>",
                  input.split ? " (" + figure(one.amount, 12) + ")" : "");
  }
  if (!items_of.empty()) {
    out << "<h2>Who got what" << (feasible ? "" : ", in the nearest try")
        << "</h2><div class='table'><table class='who'><tr><th>Owner<th>"
        << (input.split ? "Items and amounts" : "Items");
    for (const auto& [owner, items] : items_of)
      out << "\n<tr><td>" << html_text(owner_label(input, owner)) << "<td>" << items;
    out << "</table></div>\n";
  }
  if (placed.short_items == 0) return;
  out << "<h2>Left out</h2><p>";
  const char* separator = "";
  for (const Allotment& lack : placed.lacking) {
    out << std::exchange(separator, ", ") << "<span>" << html_text(describe_lack(input, lack)) << "</span>";
  }
  if (placed.short_items > std::ssize(placed.lacking))
    out << ", and " << placed.short_items - std::ssize(placed.lacking) << " more";
  out << "</p>\n";
}

}  // namespace badmm::io::detail
