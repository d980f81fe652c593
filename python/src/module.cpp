// badmm._engine: the few calls that the Python package makes. Their types are in badmm/_engine.pyi.

#include <pthread.h>

#include <exception>
#include <filesystem>
#include <sstream>
#include <system_error>

#include "badmm/detail/model/validate.hpp"
#include "badmm/io/detail/short_form/job.hpp"
#include "badmm/io/problem_file.hpp"
#include "headers.hpp"
#include "solution.hpp"

namespace badmm::python {
namespace {

/// libgomp's pool of threads belongs to the thread that opened it, and a forked child would wait for ever for its lost
/// workers. So the thread that forks gives up its pool first. Parent and child each make a new one when they need it.
void end_thread_pool() { omp_pause_resource_all(omp_pause_soft); }

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InvalidInput& error) {
    PyErr_SetObject(PyExc_ValueError, text_of(error.what()).ptr());
  } catch (const std::system_error& error) {
    PyErr_SetObject(PyExc_OSError, nb::make_tuple(error.code().value(), text_of(error.what())).ptr());
  }
}

std::filesystem::path path_of(const nb::bytes& encoded) { return std::string(encoded.c_str(), encoded.size()); }

nb::tuple solve(nb::handle model, const nb::dict& given, nb::handle callback, bool main_thread) {
  Solution solution{input_of(model)};
  const Options options = options_of(given);
  Listener listener(callback, main_thread);
  without_gil([&] { solution.solve(options, listener); });
  const nb::object kept = nb::cast(std::move(solution));
  const auto& [input, result, run, checksum, reported] = nb::cast<const Solution&>(kept);
  nb::dict fields = dict_of(result, kept);
  if (input.most_items_first) {
    fields["objective"] = result.objective - result.penalty;
    fields["bound"] = result.bound - result.penalty;
  }
  if (reported) {
    fields["integer"]["objective"] = reported->first;
    fields["integer"]["bound"] = reported->second;
  }
  return nb::make_tuple(fields, kept, listener.exception());
}

nb::object assign(nb::handle model, nb::handle saved, std::uint64_t key) {
  const io::Input input = input_of(model);
  const Prices prices = prices_of(saved);
  const auto [owner, owners] = owner_of(without_gil([&] { return detail::assign(model_of(input), prices, key); }));
  return lend(detail::view(*owners), owner, true);
}

void validate(nb::handle model) {
  const io::Input input = input_of(model);
  without_gil([&] { detail::validate_input(model_of(input)); });
}

double leave_out_penalty(nb::handle pattern, nb::handle costs, nb::handle sizes, Index owners_per_item) {
  io::detail::Job job{pattern_of(pattern), detail::source_of(values_of(costs))};
  job.sizes = detail::source_of(values_of(sizes));
  job.owners_per_item = owners_per_item;
  require_room(kBytesPerTotal * static_cast<double>(job.pattern.owners) + 8 * static_cast<double>(job.pattern.items));
  return without_gil([&] {
    detail::validate_pattern(job.pattern, 0, 1);
    return io::detail::leave_out_penalty(job);
  });
}

nb::dict vectors(nb::handle solution) { return vectors_of(nb::cast<const Solution&>(solution).result, solution); }

nb::list summary(const Solution& solution, nb::handle names) {
  const io::Input input = solution.input_with(names);
  detail::Ranks alone;
  nb::list paragraphs;
  for (const auto& said :
       without_gil([&] { return io::detail::summary(input, solution.result, solution.run, alone); })) {
    paragraphs.append(nb::make_tuple(text_of(said.lead), list_of(said.lines)));
  }
  return paragraphs;
}

io::Run titled(io::Run run, nb::handle title) {
  run.title = string_of(title);
  return run;
}

nb::object report(const Solution& solution, nb::handle names, nb::handle title) {
  const io::Input input = solution.input_with(names);
  const io::Run run = titled(solution.run, title);
  std::ostringstream page;
  page.imbue(std::locale::classic());
  detail::Ranks alone;
  without_gil([&] { io::detail::write_report(page, input, solution.result, run, alone); });
  return text_of(page.str());
}

void write_output(const Solution& solution, nb::handle names, nb::handle title, const nb::bytes& folder) {
  const io::Input input = solution.input_with(names);
  const io::Run run = titled(solution.run, title);
  const std::filesystem::path path = path_of(folder);
  without_gil([&] { io::write_output(path, input, solution.result, run); });
}

nb::object read_prices(const nb::bytes& folder, nb::handle model, nb::handle names) {
  std::optional<Prices> saved = io::read_prices(path_of(folder), named(input_of(model), names));
  if (!saved) return nb::none();
  const auto [owner, prices] = owner_of(std::move(*saved));
  return dict_of(*prices, owner);
}

nb::dict read_problem(const nb::bytes& file) {
  const std::filesystem::path path = path_of(file);
  return Description(without_gil([&] { return io::read_problem(path); })).all();
}

nb::dict read_gap(const nb::bytes& file, nb::handle instance, bool maximize) {
  const std::filesystem::path path = path_of(file);
  io::GapOptions options{.sense = maximize ? Sense::maximize : Sense::minimize};
  if (!instance.is_none()) options.instance = nb::cast<Index>(instance);
  return Description(without_gil([&] { return io::read_gap(path, options); })).all();
}

nb::dict read_tables(const nb::dict& given) {
  const auto path = [&](const char* key) { return path_of(nb::cast<nb::bytes>(given[key])); };
  const auto text = [&](const char* key) { return string_of(given[key]); };
  io::Tables tables{path("costs"), path("owners"), path("sizes")};
  tables.sense = enumerator<Sense>(given["sense"]);
  tables.item_column = text("item_column");
  tables.owner_column = text("owner_column");
  tables.cost_column = text("cost_column");
  tables.size_column = text("size_column");
  tables.owner_id_column = text("owner_id_column");
  tables.capacity_column = text("capacity_column");
  tables.min_column = text("min_column");
  if (!text("decimal").empty()) tables.decimal = text("decimal")[0];
  tables.ignored_columns = strings_of(given["ignored_columns"]);
  tables.owners_per_item = nb::cast<Index>(given["owners_per_item"]);
  tables.optional = nb::cast<bool>(given["optional"]);
  tables.split = nb::cast<bool>(given["split"]);
  return Description(without_gil([&] { return io::read_tables(tables); })).all();
}

void define(nb::module_& module) {
  pthread_atfork(end_thread_pool, nullptr, nullptr);
  nb::register_exception_translator(translate);
  // A daemon thread may well hold a result when the interpreter ends.
  nb::set_leak_warnings(false);
  module.attr("version") = BADMM_VERSION;
  nb::class_<Solution>(module, "Solution")
      .def("vectors", vectors)
      .def("summary", summary)
      .def("report", report)
      .def("write", write_output);
  module.def("solve", solve, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  module.def("assign", assign);
  module.def("validate", validate);
  module.def("leave_out_penalty", leave_out_penalty);
  module.def("read_prices", read_prices);
  module.def("read_problem", read_problem);
  module.def("read_gap", read_gap, nb::arg(), nb::arg().none(), nb::arg());
  module.def("read_tables", read_tables);
  module.def("meaning_of", meaning_of);
  module.def("starts_with_row_numbers", starts_with_row_numbers);
}

}  // namespace
}  // namespace badmm::python

NB_MODULE(_engine, module) { badmm::python::define(module); }  // NOLINT
