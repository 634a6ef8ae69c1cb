// The module lemstream._native, which _native.pyi describes. All bindings are in one file, since pybind11 takes long
// to compile.

#include "client/formats/base/time_text.hpp"
#include "client/python/native/options.hpp"
#include "client/python/native/reception.hpp"
#include "client/python/native/search.hpp"
#include "common/text/quantities.hpp"
#include "common/text/token.hpp"

namespace lem::python {
namespace {

namespace folder = formats::folder;
using MonitorPtr = std::shared_ptr<Monitor>;
using GapFields = std::tuple<std::uint64_t, std::int64_t, std::int64_t>;

/// An object of the library that is made, used and closed without the GIL.
template <class T>
class Handle {
 public:
  template <class... Arguments>
  Handle(MonitorPtr monitor, py::handle poll, const Arguments&... arguments) : monitor_(std::move(monitor)) {
    monitor_->run(poll, [&] { object_ = std::make_unique<T>(arguments...); });
  }

  template <class Work>
  void run(py::handle poll, Work work) {
    T& object = get();
    monitor_->run(poll, [&] { work(object); });
  }

  /// For what takes no time.
  [[nodiscard]] T& get() const {
    if (!object_) throw Error(ErrorKind::invalid, "it has been closed");
    return *object_;
  }

  void close(py::handle poll) {
    std::unique_ptr<T> last = std::move(object_);
    monitor_->run(poll, [&last] { last.reset(); });
  }

  [[nodiscard]] Hooks hooks() const { return monitor_->hooks(); }

 private:
  MonitorPtr monitor_;
  std::unique_ptr<T> object_;
};

template <class T>
py::class_<Handle<T>> bind_handle(py::module_& module, const char* name) {
  return py::class_<Handle<T>>(module, name).def("close", &Handle<T>::close);
}

const char* name_of(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::invalid:
      return "invalid";
    case ErrorKind::foreign:
      return "foreign";
    case ErrorKind::unsupported:
      return "unsupported";
    case ErrorKind::corrupt:
      return "corrupt";
    case ErrorKind::too_large:
      return "too_large";
    case ErrorKind::io:
      return "io";
    case ErrorKind::refused:
      return "refused";
  }
  return "invalid";
}

void bind_basics(py::module_& module) {
  static const py::handle failure = py::exception<Error>(module, "Failure").release();
  // NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const Error& error) {
      PyErr_SetObject(failure.ptr(), py::make_tuple(name_of(error.kind()), printable(error.what())).ptr());
    }
  });
  module.attr("version") = version();
  module.def("parse_time", [](const std::string& text) { return to_count(formats::parse_time(text)); });
  module.def("parse_duration", [](const std::string& text) { return parse_duration(text).count(); });
  module.def("trimmed_token", [](const std::string& text) { return py::bytes(std::string(trimmed_token(text))); });
  py::class_<Column>(module, "Column", py::buffer_protocol()).def_buffer(&Column::buffer);
  py::class_<HeldTable>(module, "Table")
      .def(py::init<const std::vector<ChannelFields>&, const py::bytes&, const std::optional<py::buffer>&,
                    const std::optional<py::buffer>&, const std::vector<py::buffer>&>());
  py::class_<Monitor, MonitorPtr>(module, "Monitor").def(py::init()).def("take_notices", [](Monitor& monitor) {
    py::list notices;
    for (const std::string& text : monitor.take_notices()) notices.append(printable(text));
    return notices;
  });
}

void bind_reading(py::module_& module) {
  module.def("stream_path", [](const std::string& stream) { return py::bytes(folder::stream_path(stream)); });
  module.def("has_files", [](const std::string& path) { return !folder::list_files(path).files.empty(); });
  module.def("list_streams", [](const std::string& path) {
    py::list names;
    for (const folder::StreamFolder& found : folder::list_streams(path)) names.append(py::bytes(found.stream));
    return names;
  });
  bind_handle<Reader>(module, "Reader")
      .def(py::init([](const MonitorPtr& monitor, py::handle poll, const py::dict& options) {
        return Handle<Reader>(monitor, poll, read_request(Keywords(options)), monitor->hooks());
      }))
      .def("read", [](Handle<Reader>& self, py::handle poll, std::size_t count) {
        std::vector<Part> parts;
        self.run(poll, [&](Reader& reader) { parts = reader.read(count); });
        std::vector<GapFields> gaps;
        for (const folder::Gap& gap : self.get().take_gaps())
          gaps.emplace_back(gap.rows, to_count(gap.after), to_count(gap.before));
        return py::make_tuple(to_python(std::move(parts)), gaps, self.get().has_ended());
      });
}

void bind_writing(py::module_& module) {
  module.def("next_file", [](const std::string& path, std::int64_t start) {
    const auto [file, index] = next_file(path, to_timestamp(start));
    return py::make_tuple(py::bytes(file), py::bytes(index));
  });
  py::class_<Layout>(module, "Layout")
      .def(py::init([](Monitor& monitor, py::handle poll, const HeldTable& table, bool whole, const py::dict& options) {
        const Coding wanted = coding(Keywords(options));
        Layout layout;
        monitor.run(poll, [&] { layout = plan_layout(table, whole, wanted, monitor.hooks()); });
        return layout;
      }));
  bind_handle<Writer>(module, "Writer")
      .def(py::init([](const MonitorPtr& monitor, py::handle poll, const std::string& path, bool overwrite,
                       const Layout& layout) {
        return Handle<Writer>(monitor, poll, path, overwrite, layout, monitor->hooks());
      }))
      .def("add", [](Handle<Writer>& self, py::handle poll,
                     const HeldTable& table) { self.run(poll, [&](Writer& writer) { writer.add(table); }); })
      .def("commit", [](Handle<Writer>& self, py::handle poll) { self.run(poll, std::mem_fn(&Writer::commit)); })
      .def("write_index",
           [](Handle<Writer>& self, py::handle poll, const std::string& path, const std::vector<GapFields>& given) {
             std::vector<folder::Gap> gaps;
             gaps.reserve(given.size());
             for (const auto& [rows, after, before] : given)
               gaps.push_back({rows, to_timestamp(after), to_timestamp(before)});
             self.run(poll, [&](Writer& writer) { writer.write_index(path, gaps); });
           });
}

void bind_subscribing(py::module_& module) {
  using Self = Handle<Reception>;
  bind_handle<Reception>(module, "Reception")
      .def(py::init([](const MonitorPtr& monitor, py::handle poll, const py::dict& options) {
        return Self(monitor, poll, subscriber_options(Keywords(options), monitor), monitor->hooks());
      }))
      .def("await_any",
           [](Self& self, py::handle poll, std::int64_t milliseconds) {
             self.run(poll,
                      [&](Reception& reception) { reception.await_any(std::chrono::milliseconds(milliseconds)); });
           })
      .def("await_all",
           [](Self& self, py::handle poll, std::size_t most_streams) {
             self.run(poll, [&](Reception& reception) { reception.await_all(most_streams); });
           })
      .def("take", [](Self& self) {
        auto [parts, losses] = self.get().take();
        py::list lost;
        for (const Loss& loss : losses)
          lost.append(py::make_tuple(loss.stream, loss.position, loss.rows, loss.at_source));
        return py::make_tuple(to_python(std::move(parts)), lost, self.get().finished());
      });
}

void bind_publishing(py::module_& module) {
  using Self = Handle<Publisher>;
  bind_handle<Publisher>(module, "Publisher")
      .def(py::init([](const MonitorPtr& monitor, py::handle poll, const HeldTable& first, const py::dict& options) {
        const Keywords keywords(options);
        const Coding wanted = coding(keywords);
        PublisherOptions publishing = publisher_options(keywords, monitor);
        monitor->run(poll, [&] {
          const analysis::ChannelPlan plan = plan_channels(first, false, wanted, monitor->hooks());
          publishing.schema = plan.schema_to_send(first.schema);
          plan.report();
        });
        return Self(monitor, poll, publishing);
      }))
      .def("publish",
           [](Self& self, py::handle poll, const HeldTable& table) {
             self.run(poll, [&](Publisher& publisher) {
               table.for_each_batch(self.hooks(), [&](const Rows& rows) { publisher.publish(rows); });
             });
           })
      .def("finish", [](Self& self, py::handle poll) { self.run(poll, std::mem_fn(&Publisher::finish)); })
      .def("counts", [](const Self& self) {
        const Publisher& publisher = self.get();
        return std::tuple(publisher.published_rows(), publisher.acknowledged_rows(), publisher.bytes_sent());
      });
}

void bind_searching(py::module_& module) {
  using Self = Handle<Search>;
  py::class_<Self>(module, "Search")
      .def(py::init([](const MonitorPtr& monitor, py::handle poll, const py::dict& options) {
        const Keywords keywords(options);
        return Self(monitor, poll, thresholds(keywords), coding(keywords).hints, monitor->hooks());
      }))
      .def("add", [](Self& self, py::handle poll,
                     const HeldTable& table) { self.run(poll, [&](Search& search) { search.add(table); }); })
      .def("finish", [](Self& self, py::handle poll) {
        std::vector<events::Event> found;
        self.run(poll, [&found](Search& search) { found = search.finish(); });
        py::list all;
        for (const events::Event& event : found) {
          all.append(py::make_tuple(to_string(event.kind), to_count(event.start), to_count(event.end), event.channels,
                                    event.measured_on, event.size, event.unit, event.reached, event.hertz,
                                    event.ongoing, describe(event)));
        }
        return all;
      });
}

}  // namespace
}  // namespace lem::python

PYBIND11_MODULE(_native, module) {
  using namespace lem::python;
  bind_basics(module);
  bind_reading(module);
  bind_writing(module);
  bind_subscribing(module);
  bind_publishing(module);
  bind_searching(module);
}
