#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/words.hpp"

// What the words of a header say about its column. A word that is missing here costs the user a flag, since a column of
// numbers that is not understood stops the reading.

namespace badmm::io::detail {

/// Lower-case words, with a space before and after each.
struct WordSet {
  std::string_view words;

  [[nodiscard]] bool has(const std::string& word) const {
    return words.find(' ' + word + ' ') != std::string_view::npos;
  }
  [[nodiscard]] bool any_in(std::string_view header) const {
    const std::vector<std::string> parts = words_of(header);
    return std::any_of(parts.begin(), parts.end(), [&](const std::string& word) { return has(word); });
  }
  /// The last word before any unit says what a column is: "order weight (kg)" is a weight.
  [[nodiscard]] bool ends(std::string_view header) const {
    const std::vector<std::string> parts = words_of(without_unit(header));
    return !parts.empty() && has(parts.back());
  }
  [[nodiscard]] bool is(std::string_view header) const { return has(folded(without_unit(header))); }
};

/// Things that are given out, or that take them. Their numbers are ids.
inline constexpr WordSet kThings{
    " item job task order owner agent customer client student pupil child person user employee worker staff nurse "
    "patient doctor teacher tutor mentor reviewer referee paper submission project course class school team shop store "
    "site depot warehouse plant factory supplier source origin destination machine server van truck vehicle driver "
    "rider courier parcel package shipment delivery product sku ticket case request applicant candidate guest member "
    "account lead loan lender campaign ad offer shift slot room table bin facility centre center branch hub "};

/// Numbers that only label or describe a row.
inline constexpr WordSet kLabels{
    " id code key ref no nr number index row zip zipcode postcode phone telephone tel fax ext extension lat latitude "
    "lon lng long longitude year month week day date timestamp version "};
inline constexpr WordSet kCoordinates{" x y z "};

/// What a pair costs or gains.
inline constexpr WordSet kCosts{
    " cost costs price prices distance profit score gain benefit utility revenue fee fees rate wage salary toll "
    "penalty margin km miles bid rank rating preference affinity "};

/// How much of a capacity something takes or offers.
inline constexpr WordSet kAmounts{
    " size sizes weight weights load demand volume quantity qty amount units kg lb lbs tons tonnes litres liters m3 "
    "pallets boxes seats slots places spots beds headcount workload effort space stock quota "};
/// These may be a size as well as a cost.
inline constexpr WordSet kTimes{" time duration hours hrs minutes mins seconds days "};

inline constexpr WordSet kMost{" max maximum maximal most upper limit "};
inline constexpr WordSet kCapacities{" capacity capacities cap supply "};
inline constexpr WordSet kLeast{" minimum minimal least lower minimo mínimo minimaal mindestens "};
/// A load that is asked for: it may be the most, the least, or both.
inline constexpr WordSet kWanted{
    " demand need needs needed required requirement target exact exactly floor fewest fewer lb guaranteed committed "};

/// Columns that rule pairs or owners in or out, often with yes and no.
inline constexpr WordSet kConditions{
    " allowed eligible eligibility feasible permitted qualified compatible forbidden banned blocked excluded conflict "
    "coi available unavailable active inactive enabled disabled closed locked pinned forced preassigned mandatory "
    "must "};
inline constexpr WordSet kRemarks{" note notes comment comments remark remarks "};
inline constexpr WordSet kVerdicts{" yes no maybe true false high medium low good bad "};

inline constexpr WordSet kTotals{
    " total totals total: grandtotal subtotal sum sums sum: summe gesamt totaal totale somme suma soma summa razem "
    "итого 合計 合计 "};
/// What the pivot tables of Excel, LibreOffice and Google Sheets call their totals, without the spaces.
inline constexpr WordSet kPivotTotals{
    " grandtotal totalresult gesamtergebnis summeergebnis gesamtsumme totalgénéral totalrésultat totalgeneral "
    "totalresultado sumatotal totalgeral totalecomplessivo totalerisultato eindtotaal totalsumma sumakońcowa "
    "общийитог 総計 总计 總計 총합계 "};

/// The label of pandas' margins. Its case counts, since "ALL" may be a code.
inline constexpr std::string_view kPandasTotal = "All";

/// Whether a header has a word for a quantity, as "hours per day" and "size of order" have.
inline bool has_quantity(std::string_view header) {
  constexpr std::array kSets{kCosts, kAmounts, kTimes, kMost, kCapacities, kLeast, kWanted, WordSet{" min per "}};
  return std::any_of(kSets.begin(), kSets.end(), [&](const WordSet& set) { return set.any_in(header); });
}

inline bool names_things(std::string_view header) { return kThings.ends(header) && !has_quantity(header); }

inline bool only_labels(std::string_view header) {
  return kCoordinates.is(header) || WordSet{" id code "}.ends(header) ||
         (kLabels.ends(header) && !has_quantity(header));
}

/// Which limit of an owner's load a header speaks of.
enum class Limit : std::uint8_t { none, least, either };

/// `others` are all the headers of the table. "min" may also be minutes, as in "capacity (min)".
template <class Headers>
Limit limit_in(std::string_view header, const Headers& others) {
  std::vector<std::string> words = words_of(header);
  if (kLeast.any_in(header)) return kMost.any_in(header) && !kLeast.has(words[0]) ? Limit::either : Limit::least;
  const auto min = std::find(words.begin(), words.end(), "min");
  if (min == words.end()) {
    const std::string whole = folded(header);
    const bool glued = whole.starts_with("min") && !kTimes.any_in(header);
    const bool wanted = kWanted.any_in(without_unit(header)) && !kMost.any_in(header) && !kCapacities.any_in(header);
    return glued || wanted ? Limit::either : Limit::none;
  }
  const bool first = min == words.begin();
  const bool rate = first && words.size() > 1 && WordSet{" per day available max "}.has(words[1]);
  *min = "max";
  const bool paired = std::any_of(others.begin(), others.end(), [&](auto other) { return words_of(other) == words; });
  if (paired || (first && !rate)) return Limit::least;
  const bool unit = without_unit(header) != header && kCapacities.any_in(header);
  return !first && (unit || kMost.any_in(header) || kTimes.any_in(header)) ? Limit::none : Limit::either;
}

/// What a limit is counted in: "hours" for "max hours per van", if the owners are vans.
inline std::vector<std::string> units_in(std::string_view header, std::string_view owners) {
  const std::vector<std::string> owner_words = words_of(owners);
  std::vector<std::string> words = words_of(header);
  std::erase_if(words, [&](const std::string& word) {
    return WordSet{" per in of at min no number owner agent "}.has(word) || kMost.has(word) || kLeast.has(word) ||
           kCapacities.has(word) || std::find(owner_words.begin(), owner_words.end(), word) != owner_words.end();
  });
  return words;
}

/// How strongly the label of a row or column says that it holds totals.
enum class TotalLabel : std::uint8_t {
  none,
  possible,  ///< As "North Total" and "Average".
  plain,     ///< As "Total", which is also a firm.
  pivot      ///< As "Grand Total", or the "All" of pandas. These may be any statistic.
};

inline TotalLabel total_label(std::string_view label) {
  const std::string whole = folded(without_unit(label));
  if (label == kPandasTotal || kPivotTotals.has(whole)) return TotalLabel::pivot;
  if (kTotals.has(whole)) return TotalLabel::plain;
  if (WordSet{" all overall average avg mean "}.has(whole)) return TotalLabel::possible;
  return kTotals.any_in(label) || WordSet{" result ergebnis average "}.ends(label) ? TotalLabel::possible
                                                                                   : TotalLabel::none;
}

/// A matrix may have so many rows besides its owners or items: both limits, the sizes, and totals.
inline constexpr std::int64_t kMostMargins = 4;

/// What a row or column at the edge of a matrix holds in place of costs.
enum class Margin : std::uint8_t { none, most, least, demand, size, total };

/// Only whole labels count, since "Supply run" may be an item. So may "Max", who is told from "max" and "MAX".
inline Margin margin_of(std::string_view label) {
  std::string word = folded(without_unit(label));
  if (label == kPandasTotal || kPivotTotals.has(word) || kTotals.has(word)) return Margin::total;
  if (word.starts_with("total")) word.erase(0, std::string_view("total").size());
  if (label == "Max" || label == "Min") return Margin::none;
  if (WordSet{" supply supplies capacity capacities availability available max maximum limit "}.has(word)) {
    return Margin::most;
  }
  if (WordSet{" min minimum "}.has(word)) return Margin::least;
  if (WordSet{" demand demands requirement requirements required "}.has(word)) return Margin::demand;
  return WordSet{" size sizes weight volume "}.has(word) ? Margin::size : Margin::none;
}

}  // namespace badmm::io::detail
