#include "client/formats/base/selection.hpp"

#include <algorithm>
#include <set>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats {
namespace {

constexpr std::size_t names_to_list = 40;

class SelectedSource final : public Source {
 public:
  SelectedSource(std::unique_ptr<Source> source, const std::vector<std::string>& wanted)
      : source_(std::move(source)), schema_(source_->schema()) {
    std::vector<std::string> names(schema_.channels.size());
    std::ranges::transform(schema_.channels, names.begin(), &Channel::name);
    kept_ = find_names(names, wanted);
    keep(schema_.channels);
  }

  [[nodiscard]] const Schema& schema() const override { return schema_; }

  bool read(Rows& rows) override {
    if (!source_->read(rows)) return false;
    keep(rows.columns);
    return true;
  }

 private:
  template <class T>
  void keep(std::vector<T>& items) const {
    for (std::size_t i = 0; i < kept_.size(); ++i) {
      if (i != kept_[i]) std::swap(items[i], items[kept_[i]]);
    }
    items.resize(kept_.size());
  }

  std::unique_ptr<Source> source_;
  Schema schema_;
  std::vector<std::size_t> kept_;
};

}  // namespace

std::vector<std::size_t> find_names(const std::vector<std::string>& names, const std::vector<std::string>& wanted) {
  std::set<std::size_t> indices;
  for (const std::string& name : wanted) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      std::string list;
      for (std::size_t i = 0; i < std::min(names.size(), names_to_list); ++i)
        list += (i > 0 ? ", " : "") + quote(names[i]);
      throw Error(ErrorKind::invalid, "has no column " + quote(name) + "; choose from " + list +
                                          (names.size() > names_to_list ? " and more" : ""));
    }
    indices.insert(found - names.begin());
  }
  return {indices.begin(), indices.end()};
}

std::unique_ptr<Source> select_channels(std::unique_ptr<Source> source, const std::vector<std::string>& wanted) {
  if (wanted.empty()) return source;
  return std::make_unique<SelectedSource>(std::move(source), wanted);
}

}  // namespace lem::formats
