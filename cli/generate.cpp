#include <fcntl.h>
#include <unistd.h>

#include <iostream>
#include <memory>

#include "badmm/io/detail/npy/npy_header.hpp"
#include "badmm/io/detail/output/staged_folder.hpp"
#include "badmm/io/detail/report/explain.hpp"
#include "commands.hpp"
#include "complain.hpp"
#include "synthetic.hpp"
#include "terminal.hpp"

namespace badmm::cli {
namespace {

using Json = nlohmann::ordered_json;
using synthetic::Kind;
using synthetic::Stored;

constexpr const char* kProblemFile = "problem.json";

struct Interrupted : std::exception {};

/// Each array goes straight to its place in a .npy file, so that none is ever whole in memory.
class FileStore final : public synthetic::Store {
 public:
  explicit FileStore(io::detail::StagedFolder& folder) : folder_(folder) {}

 private:
  void open(Stored& stored, const std::vector<Index>& shape) override {
    const std::filesystem::path path = folder_.add(stored.name + ".npy");
    const auto file = std::make_shared<io::detail::Handle>(path, O_WRONLY | O_CREAT | O_EXCL);
    if (file->descriptor() < 0) io::detail::fail_to_write(path);
    const std::string preamble = stored.array.visit(
        [&]<class T>(const T* /*data*/) { return io::detail::npy_preamble<T>(shape, shape.size() > 1); });
    const Index start = std::ssize(preamble);
    stored.put_bytes = [=](Index offset, std::span<const std::byte> bytes) {
      if (Interrupt::requested()) throw Interrupted();
      while (!bytes.empty()) {
        const ssize_t written = ::pwrite(file->descriptor(), bytes.data(), bytes.size(), start + offset);
        if (written <= 0) io::detail::fail_to_write(path);
        bytes = bytes.subspan(written);
        offset += written;
      }
    };
    stored.put_bytes(-start, std::as_bytes(std::span(preamble)));
  }

  io::detail::StagedFolder& folder_;
};

Json value_of(const Stored& stored) {
  const char* axis = stored.axis == detail::Axis::pair   ? "pairs"
                     : stored.axis == detail::Axis::item ? "items"
                                                         : "owners";
  return {{axis, stored.name + ".npy"}};
}

Json objective_of(const synthetic::Spec& spec, const std::string& kind, const synthetic::Instance& made) {
  const Json weights = value_of(made.objective);
  if (spec.kind == Kind::gap || spec.kind == Kind::matching) return {{"type", "linear"}, {"coefficients", weights}};
  if (spec.kind != Kind::psi) return {{"type", kind}, {"weights", weights}, {"offset", made.offset}};
  return {{"type", kind},
          {"weights", weights},
          {"groups", value_of(made.groups)},
          {"supply", value_of(made.supply)},
          {"target", value_of(made.target)}};
}

Json problem_of(const synthetic::Spec& spec, const std::string& kind, const synthetic::Instance& made) {
  Json problem{{"format", 1}};
  if (spec.kind == Kind::matching) {
    problem["sense"] = "maximize";
    problem["eligible"] = {
        {"indptr", made.starts.name + ".npy"}, {"indices", made.indices.name + ".npy"}, {"owners", spec.owner_count()}};
  }
  problem["objective"] = objective_of(spec, kind, made);
  if (spec.kind == Kind::gap) problem["each_item"] = {{"min", 1}, {"max", 1}};
  for (const synthetic::Limit& limit : made.limits) {
    problem["constraints"].push_back(
        {{"name", limit.name},
         {"weights", value_of(limit.weights)},
         {limit.equal ? "equal" : "max", limit.levels ? value_of(*limit.levels) : Json(limit.level)}});
  }
  return problem;
}

void require_disk_space(const synthetic::Spec& spec, const std::filesystem::path& out) {
  io::detail::require_memory(100 * static_cast<double>(spec.owner_count()), "generating so many owners");
  const auto free = static_cast<double>(std::filesystem::space(out).available);
  if (spec.bytes() > free) {
    detail::reject("the arrays would take ", io::detail::figure(spec.bytes() / 1e9, 3), " GB, but the disk of ",
                   out.string(), " has ", io::detail::figure(free / 1e9, 3), " GB free");
  }
}

}  // namespace

Exit generate(const synthetic::Spec& spec, const std::string& kind, const std::filesystem::path& out, bool quiet) try {
  Interrupt::listen();
  io::detail::StagedFolder folder(out, "generated.json", {kProblemFile});
  require_disk_space(spec, out);
  FileStore store(folder);
  const Json problem = problem_of(spec, kind, synthetic::Generator(spec, store).run());
  io::detail::write_file(folder.add(kProblemFile), [&](std::ostream& file) { file << problem.dump(2) << '\n'; });
  folder.commit({{"kind", kind}, {"items", spec.items}, {"owners", spec.owner_count()}, {"seed", spec.seed}}, false);
  if (!quiet) std::cout << (out / kProblemFile).string() << '\n';
  return Exit::done;
} catch (const Interrupted&) {
  say("interrupted; nothing was written");
  return Exit::stopped_short;
}

}  // namespace badmm::cli
