#include "numbers/dial_plan.h"

#include "numbers/country_rules.h"

namespace mehari::numbers {
namespace {

// With its country code.
constexpr std::size_t shortest_international = 6;
// Where nothing better is known of a number with no prefix.
constexpr std::size_t longest_short_code = 6;

constexpr std::string_view decimal_digits = "0123456789";

bool looks_international(const Digits& number) {
  return number.size() >= shortest_international && number.text()[0] != '0';
}

Reading local(const Digits& number) { return {number, NumberType::short_code}; }

// Takes off a national prefix, unless what is left could be no whole number.
Digits significant_part(const CountryRules& rules, const Digits& number) {
  const auto rest = rules.without_national_prefix(number);
  if (!rest || rest->empty() || rules.is_too_short(*rest)) return number;
  const bool fits_better = rules.has_national_length(*rest) || rules.is_too_long(*rest) ||
                           !rules.has_national_length(number);
  return fits_better ? *rest : number;
}

// Switches let a national prefix pass behind the country code, as in +33 0899.
Digits without_inner_prefix(const config::Config& config, const Digits& number) {
  const CountryRules rules(config, country_of(config, number));
  if (!rules.may_have_inner_prefix(number)) [[likely]]
    return number;
  const Digits national = rules.without_country_code(number).value_or(number);
  const Digits significant = significant_part(rules, national);
  return significant == national ? number : rules.with_country_code(significant).value_or(number);
}

// Reads one number that is not plainly international.
class NumberReader {
 public:
  NumberReader(const config::Config& config, const CountryRules& rules, bool is_subscriber)
      : config_(config),
        rules_(rules),
        at_home_(rules.country_code() == config::country_code_of(config.node.country_code)),
        is_subscriber_(is_subscriber) {}

  Reading read(NumberForm form, const Digits& number) const {
    if (form == NumberForm::routed) return {number, NumberType::short_code, true};
    const std::size_t letter = number.text().find_first_not_of(decimal_digits);
    if (letter == std::string_view::npos) return read_decimal(form, number);
    if (number.text().find_first_of("CDEF") != std::string_view::npos) {
      return {number, NumberType::short_code, true};
    }
    // Keys behind a whole number do not change where the call goes.
    const Reading front = read_decimal(form, *Digits::parse(number.text().substr(0, letter)));
    const bool is_number = front.type == NumberType::e164 && letter > longest_short_code &&
                           !rules_.lists_short_code(number);
    return is_number ? front : Reading{number, NumberType::service_code};
  }

  // A routing number stands first, or behind the national prefix or the country code.
  std::optional<Reading> read_routed(NumberForm form, const Digits& number) const {
    if (!rules_.has_routing_numbers()) return std::nullopt;
    const bool is_local = form != NumberForm::international;
    const Digits whole = rules_.without_international_prefix(number).value_or(number);
    for (const auto& start :
         {is_local || !number.is_decimal() ? std::optional(number) : std::nullopt,
          form != NumberForm::national ? rules_.without_country_code(whole) : std::nullopt,
          is_local ? rules_.without_national_prefix(number) : std::nullopt}) {
      const auto rest = start ? rules_.without_routing_number(*start) : std::nullopt;
      if (!rest || !rest->is_decimal()) continue;
      if (rest->size() <= longest_short_code && number.is_decimal() && !is_listed(*rest) &&
          !rules_.has_national_shape(rest->text())) {
        continue;
      }
      const bool has_code = !rules_.is_built_in() && starts_with_country_code(*rest);
      Reading reading =
          read_decimal(has_code ? NumberForm::international : NumberForm::national, *rest);
      reading.routed = true;
      return reading;
    }
    return std::nullopt;
  }

 private:
  Reading read_decimal(NumberForm form, const Digits& number) const {
    if (number.empty() || is_listed(number)) return local(number);
    if (form == NumberForm::international && number.text()[0] != '0') {
      return looks_international(number) ? international(number) : local(number);
    }
    if (rules_.is_short_code(number)) return local(number);
    if (form == NumberForm::national && rules_.has_national_shape(number.text()))
      return national(number);
    if (const auto rest = without_international_prefix(number)) {
      if (looks_international(*rest)) return international(*rest);
      if (!rules_.has_national_shape(number.text())) return local(number);
    }
    if (rules_.is_built_in()) return read_by_shape(form, number);
    return at_home_ || rules_.country_code() != 0 ? read_by_prefix(form, number) : local(number);
  }

  // Networks take 00 even where the country's own prefix is another.
  std::optional<Digits> without_international_prefix(const Digits& number) const {
    if (const auto rest = rules_.without_international_prefix(number)) return rest;
    if (!number.text().starts_with("00") ||
        rules_.has_national_shape(significant_part(rules_, number).text())) {
      return std::nullopt;
    }
    return number.without_first(2);
  }

  Reading read_by_shape(NumberForm form, const Digits& number) const {
    if (const auto rest = rules_.without_country_code(number)) {
      const Digits inner = rules_.without_national_prefix(*rest).value_or(*rest);
      if (rules_.is_too_long(number) ||
          (!rules_.has_national_shape(number.text()) && rules_.has_national_shape(inner.text()))) {
        return international(is_subscriber_ ? number
                                            : rules_.with_country_code(inner).value_or(number));
      }
    }
    const Digits significant = significant_part(rules_, number);
    if (significant != number || form == NumberForm::national) return national(significant);
    if (rules_.is_too_short(number)) return local(number);
    if (number.size() <= longest_short_code &&
        (rules_.has_trunk_prefix() || !rules_.has_national_shape(number.text()))) {
      return local(number);
    }
    // Digits behind a national number must not make it a foreign one, since a switch drops them.
    const bool is_foreign = at_home_ && !rules_.has_national_length(number) &&
                            is_whole_international(number) &&
                            (is_subscriber_ || !starts_with_national_number(number));
    return is_foreign ? international(number) : national(number);
  }

  Reading read_by_prefix(NumberForm form, const Digits& number) const {
    const Digits significant = significant_part(rules_, number);
    if (significant != number || form == NumberForm::national) return national(significant);
    if (number.size() <= longest_short_code) return local(number);
    if (!rules_.has_trunk_prefix()) {
      return starts_with_country_code(number) ? international(number) : national(number);
    }
    const bool is_whole =
        rules_.without_country_code(number) || (at_home_ && is_whole_international(number));
    return is_whole ? international(number) : local(number);
  }

  bool is_listed(const Digits& number) const {
    return rules_.lists_short_code(number) ||
           (number.size() <= longest_short_code &&
            std::ranges::count(config_.overload.emergency_numbers, number) != 0);
  }

  bool starts_with_country_code(const Digits& number) const {
    return rules_.without_country_code(number).value_or(Digits{}).size() > longest_short_code;
  }

  bool starts_with_national_number(const Digits& number) const {
    for (std::size_t size = longest_short_code + 1; size < number.size(); ++size) {
      if (rules_.has_national_shape(number.text().substr(0, size))) return true;
    }
    return false;
  }

  bool is_whole_international(const Digits& number) const {
    const std::uint16_t code = country_of(config_, number);
    const CountryRules theirs(config_, code, region_of(code, number));
    const auto rest = theirs.without_country_code(number);
    return rest && theirs.has_national_shape(rest->text());
  }

  Reading international(const Digits& number) const {
    return {is_subscriber_ ? number : without_inner_prefix(config_, number)};
  }

  Reading national(const Digits& number) const {
    return {rules_.with_country_code(number).value_or(number)};
  }

  const config::Config& config_;
  const CountryRules& rules_;
  bool at_home_;
  bool is_subscriber_;
};

}  // namespace

DialPlan DialPlan::home(const config::Config& config) {
  return {config, config::country_code_of(config.node.country_code), config.node.global_title};
}

DialPlan DialPlan::at_switch(const config::Config& config, const Digits& number) {
  return number.empty() ? home(config) : DialPlan(config, country_of(config, number), number);
}

DialPlan DialPlan::of_country(const config::Config& config, std::uint16_t country_code) {
  return {config, country_code, config.node.global_title};
}

bool DialPlan::is_abroad() const {
  if (country_code_ != config::country_code_of(config_.node.country_code)) return true;
  const Region* own = region_of(country_code_, config_.node.global_title);
  const Region* visited = own != nullptr ? region_of(country_code_, switch_number_) : nullptr;
  return visited != nullptr && visited != own;
}

Reading DialPlan::read(NumberForm form, const Digits& dialled) const {
  return read(form, dialled, false);
}

Reading DialPlan::read_subscriber(NumberForm form, const Digits& number) const {
  return read(form, number, true);
}

Reading DialPlan::read(NumberForm form, const Digits& digits, bool is_subscriber) const {
  if (digits.empty()) return {};
  if (!config_.dial_plans.empty()) {
    const CountryRules here(config_, country_code_);
    if (const auto routed = NumberReader(config_, here, is_subscriber).read_routed(form, digits)) {
      return *routed;
    }
    // The STP in front of the node puts home's routing numbers into a roamer's calls too.
    if (const std::uint16_t own = home(config_).country_code_; own != country_code_) {
      const CountryRules at_home(config_, own);
      const auto routed =
          NumberReader(config_, at_home, is_subscriber)
              .read_routed(form == NumberForm::routed ? form : NumberForm::international, digits);
      if (routed) return *routed;
    }
  }
  if (form == NumberForm::international && digits.size() > longest_short_code &&
      looks_international(digits) && digits.is_decimal()) [[likely]] {
    return {is_subscriber ? digits : without_inner_prefix(config_, digits)};
  }
  const Region* region = region_of(country_code_, switch_number_);
  if (region == nullptr) region = region_of(country_code_, config_.node.global_title);
  const CountryRules rules(config_, country_code_, region);
  return NumberReader(config_, rules, is_subscriber).read(form, digits);
}

}  // namespace mehari::numbers
