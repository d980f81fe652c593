#pragma once

#include <algorithm>
#include <cmath>
#include <ostream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/report/labels.hpp"

// Line plots as inline SVG.

namespace badmm::io::detail {

/// Text that stays text in HTML.
inline std::string html_text(std::string_view raw) {
  std::string safe;
  for (const char c : raw) {
    const bool special = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    safe += c == '<' ? "&lt;" : c == '>' ? "&gt;" : special ? text("&#", static_cast<int>(c), ';') : std::string(1, c);
  }
  return safe;
}

struct PlotLine {
  std::string name;   ///< For the legend; empty to stay out of it.
  std::string style;  ///< CSS classes.
  std::vector<std::pair<double, double>> points{};
};

/// The range of an axis, widened to round numbers.
class PlotAxis {
 public:
  PlotAxis(double low, double high, bool whole_steps) {
    const double least_span = 1e-6 * std::max(std::abs(low), std::abs(high));
    if (!(high - low > least_span)) {
      const double margin = least_span > 0 ? least_span : 1;
      low -= low == 0 ? 0 : margin;
      high += margin;
    }
    const double rough = (high - low) / 5;
    const double decade = std::pow(10, std::floor(std::log10(rough)));
    step_ = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : rough > decade ? 2 : 1);
    if (whole_steps) step_ = std::max(step_, 1.0);
    first_ = std::floor(low / step_);
    steps_ = static_cast<int>(std::clamp(std::ceil(high / step_) - first_, 1.0, 10.0));
  }

  [[nodiscard]] int steps() const { return steps_; }
  [[nodiscard]] double tick(int n) const { return (first_ + n) * step_; }
  /// From 0 to 1 inside the range.
  [[nodiscard]] double place(double value) const { return std::clamp((value / step_ - first_) / steps_, -20.0, 20.0); }

 private:
  double step_ = 1;
  double first_ = 0;
  int steps_ = 1;
};

struct Plot {
  std::string title;
  std::string x_label;
  std::vector<PlotLine> lines;
  /// The y values are powers of ten, and are labelled as such.
  bool powers = false;
  /// Points to the left of this do not widen the y axis.
  double fit_from = 0;

  /// Leaves out points that are not finite, and writes nothing if none is left.
  void write(std::ostream& out) {
    double right = 0;
    double low = kInfinity;
    double high = -kInfinity;
    for (PlotLine& line : lines) {
      std::erase_if(line.points, [](const auto& point) { return !(std::abs(point.second) < 1e300); });
      for (const auto& [x, y] : line.points) {
        right = std::max(right, x);
        if (x >= fit_from) low = std::min(low, y);
        if (x >= fit_from) high = std::max(high, y);
      }
    }
    if (low > high) return;
    const PlotAxis across(0, right, true);
    const PlotAxis up(low, high, powers);
    out << "<figure><figcaption><b>" << html_text(title) << "</b>";
    for (const PlotLine& line : lines) {
      if (line.name.empty() || line.points.empty()) continue;
      out << " <span class='key " << line.style << "'>" << html_text(line.name) << "</span>";
    }
    out << "</figcaption><svg viewBox='0 0 500 255' role='img' aria-label='" << html_text(title) << "'>";
    write_axes(out, across, up);
    out << "<svg x='" << kLeft - 3 << "' y='" << kTop - 3 << "' width='" << kWidth + 6 << "' height='" << kHeight + 6
        << "'>";
    for (const PlotLine& line : lines) write_line(out, line, across, up);
    out << "</svg></svg></figure>\n";
  }

 private:
  static constexpr int kLeft = 85;
  static constexpr int kTop = 10;
  static constexpr int kWidth = 390;
  static constexpr int kHeight = 200;

  void write_axes(std::ostream& out, const PlotAxis& across, const PlotAxis& up) const {
    for (int n = 0; n <= up.steps(); ++n) {
      const int y = kTop + kHeight - kHeight * n / up.steps();
      const std::string label = powers ? figure(std::pow(10, up.tick(n)), 1) : figure(up.tick(n), 8);
      out << "<path class='grid' d='M" << kLeft << ' ' << y << 'h' << kWidth << "'/><text text-anchor='end' x='"
          << kLeft - 6 << "' y='" << y + 4 << "'>" << label << "</text>";
    }
    const auto centred = [&](int x, int y, const std::string& label) {
      out << "<text text-anchor='middle' x='" << x << "' y='" << y << "'>" << html_text(label) << "</text>";
    };
    for (int n = 0; n <= across.steps(); ++n) {
      centred(kLeft + kWidth * n / across.steps(), kTop + kHeight + 18, figure(across.tick(n)));
    }
    centred(kLeft + kWidth / 2, kTop + kHeight + 38, x_label);
  }

  static void write_line(std::ostream& out, const PlotLine& line, const PlotAxis& across, const PlotAxis& up) {
    if (line.points.empty()) return;
    out << "<path class='line " << line.style << "' d='";
    char move = 'M';
    for (const auto& [x, y] : line.points) {
      out << std::exchange(move, 'L') << figure(3 + kWidth * across.place(x), 4) << ' '
          << figure(3 + kHeight * (1 - up.place(y)), 4);
    }
    out << "h0'/>";  // The step of no length makes a lone point visible.
  }
};

/// The finite values from largest to smallest against their rank, thinned to what a plot can show.
inline std::vector<std::pair<double, double>> ranked_points(std::vector<double> values) {
  constexpr Index kMostPoints = 800;
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  std::sort(values.rbegin(), values.rend());
  const Index count = std::min(std::ssize(values), kMostPoints);
  std::vector<std::pair<double, double>> points;
  for (Index n = 0; n < count; ++n) {
    const Index rank = n * (std::ssize(values) - 1) / std::max<Index>(count - 1, 1);
    points.emplace_back(rank + 1, values[rank]);
  }
  return points;
}

}  // namespace badmm::io::detail
