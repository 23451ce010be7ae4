// The IEEE 1516-2010 services that native.rs asks for, with names in place of handles.
// It uses only the standard's API, and goes on where an RTI lacks a service. No exception leaves this file.

#include <RTI/LogicalTimeFactory.h>
#include <RTI/NullFederateAmbassador.h>
#include <RTI/RTI1516.h>
#include <RTI/time/HLAfloat64Time.h>
#include <RTI/time/HLAinteger64Time.h>

#include <array>
#include <codecvt>
#include <cstdint>
#include <cstring>
#include <iostream>
#include <locale>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include <fcntl.h>
#include <unistd.h>

#ifdef __GNUC__
// CERTI declares this, and does not define it.
namespace rti1516e {
std::wstring rtiName() __attribute__((weak));
}
#endif

using namespace rti1516e;

namespace {

template <typename T> struct Span {
  const T *items;
  size_t count;
};
using Text = Span<char>;
using Pair = std::array<Text, 2>;

struct Note {
  Text kind;
  Text texts[3];
  Span<Pair> values;
  int64_t time_kind;
  int64_t time;
};
using Take = void (*)(void *, const Note &);

// Callbacks that are taken before the caller has its turn again.
const int MOST_CALLBACKS = 4096;

std::string narrow(const std::wstring &text) {
  return std::wstring_convert<std::codecvt_utf8<wchar_t>>("?").to_bytes(text);
}
std::wstring wide(Text text) {
  return std::wstring_convert<std::codecvt_utf8<wchar_t>>("?", L"?").from_bytes(text.items, text.items + text.count);
}
Text span(const std::string &text) { return {text.data(), text.size()}; }
Text span(const VariableLengthData &data) { return {static_cast<const char *>(data.data()), data.size()}; }
// CERTI crashes if it copies one that was made with no arguments.
VariableLengthData data(Text text = {}) { return VariableLengthData(text.count ? text.items : "", text.count); }

bool is_openrti() { return &rtiName && rtiName() == L"OpenRTI"; }

// Standard output may carry a result, and CERTI prints there: from its library, and from a process that it starts.
struct OutputToLog {
  const int kept = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
  OutputToLog() {
    std::cout.rdbuf(std::cerr.rdbuf());
    std::wcout.rdbuf(std::wcerr.rdbuf());
    dup2(STDERR_FILENO, STDOUT_FILENO);
  }
  ~OutputToLog() {
    dup2(kept, STDOUT_FILENO);
    close(kept);
  }
};

// As an HLAinteger64Time or an interval is encoded.
VariableLengthData encoded(int64_t time) {
  unsigned char bytes[8];
  for (int at = 0; at < 8; ++at)
    bytes[at] = static_cast<uint64_t>(time) >> (56 - 8 * at);
  return VariableLengthData(bytes, sizeof bytes);
}

// Not every RTI defines the standard's classes of time, so only their virtual functions are used.
Note stamped(const LogicalTime *time) {
  Note note = {};
  if (!time)
    return note;
  const std::wstring kind = time->implementationName();
  const VariableLengthData bytes = time->encode();
  note.time_kind = kind == L"HLAinteger64Time" ? 1 : 2;
  if (bytes.size() == 8) {
    uint64_t bits = 0;
    for (size_t at = 0; at < bytes.size(); ++at)
      bits = bits << 8 | static_cast<const unsigned char *>(bytes.data())[at];
    note.time = static_cast<int64_t>(bits);
  } else if (kind == L"HLAinteger64Time") {
    // Portico encodes every time as no bytes.
    note.time = static_cast<const HLAinteger64Time *>(time)->getTime();
  } else if (kind == L"HLAfloat64Time") {
    const double value = static_cast<const HLAfloat64Time *>(time)->getTime();
    std::memcpy(&note.time, &value, sizeof value);
  } else {
    note.time_kind = 0;
  }
  return note;
}

class Link : public NullFederateAmbassador {
public:
  Link() : rti(RTIambassadorFactory().createRTIambassador().release()) {}

  void call(const Note &note, Take take, void *inbox) {
    this->take = take;
    this->inbox = inbox;
    try {
      serve(std::string(note.kind.items, note.kind.count), note);
    } catch (const Exception &fault) {
      tell("error", narrow(fault.what()));
    } catch (const std::exception &fault) {
      tell("error", fault.what());
    } catch (...) {
      tell("error", "the RTI failed");
    }
  }

private:
  struct Object {
    std::string name;
    ObjectClassHandle of_class;
  };

  std::unique_ptr<RTIambassador> rti;
  Take take = nullptr;
  void *inbox = nullptr;
  // An RTI may refuse services inside a callback, and a name cannot be had once its owner
  // is gone. So names are kept from the first sight of their handles.
  std::map<ObjectClassHandle, std::string> object_classes;
  std::map<ObjectClassHandle, std::map<AttributeHandle, std::string>> attributes;
  std::map<InteractionClassHandle, std::string> interaction_classes;
  std::map<ObjectInstanceHandle, Object> objects;
  std::map<std::string, ObjectInstanceHandle> handles;
  std::map<std::pair<InteractionClassHandle, ParameterHandle>, std::string> parameters;
  std::map<FederateHandle, std::string> federates;
  std::vector<std::wstring> unachieved;
  bool has_answered_galt = false;
  std::set<std::string> lacking;
  std::vector<const char *> untold_lacks;

  // A message, kept until its callback has returned.
  struct Arrival {
    const char *kind = nullptr;
    Object object;
    InteractionClassHandle interaction;
    AttributeHandleValueMap attribute_values;
    ParameterHandleValueMap parameter_values;
    std::string tag;
    Note stamp = {};
    FederateHandle sender;
  };
  std::vector<Arrival> arrivals;

  void tell(const std::string &kind, const std::string &first = "", Text second = {}, Note note = {}) {
    note.kind = span(kind);
    note.texts[0] = span(first);
    note.texts[1] = second;
    take(inbox, note);
  }

  template <typename Info>
  Arrival &arrive(const char *kind, const VariableLengthData &tag, OrderType sent, const LogicalTime *time, const Info &info) {
    arrivals.emplace_back();
    Arrival &arrival = arrivals.back();
    arrival.kind = kind;
    if (tag.size())
      arrival.tag.assign(static_cast<const char *>(tag.data()), tag.size());
    arrival.stamp = stamped(sent == TIMESTAMP ? time : nullptr);
    if (sent == TIMESTAMP && time && !arrival.stamp.time_kind)
      note_lack("HLAfloat64Time");
    if (info.hasProducingFederate)
      arrival.sender = info.producingFederate;
    return arrival;
  }

  const std::string &federate(const FederateHandle &handle) {
    auto known = federates.emplace(handle, "");
    if (known.second && handle.isValid()) {
      try {
        known.first->second = narrow(rti->getFederateName(handle));
      } catch (const Exception &) {
        known.first->second = narrow(handle.toString());
      }
    }
    return known.first->second;
  }

  void pass_on() {
    for (Arrival &arrival : arrivals) {
      std::vector<Pair> values;
      for (const auto &value : arrival.attribute_values)
        values.push_back({span(attributes[arrival.object.of_class][value.first]), span(value.second)});
      for (const auto &value : arrival.parameter_values) {
        std::string &name = parameters[{arrival.interaction, value.first}];
        if (name.empty())
          name = narrow(rti->getParameterName(arrival.interaction, value.first));
        values.push_back({span(name), span(value.second)});
      }
      arrival.stamp.values = {values.data(), values.size()};
      arrival.stamp.texts[2] = span(federate(arrival.sender));
      tell(arrival.kind, arrival.interaction.isValid() ? interaction_classes[arrival.interaction] : arrival.object.name,
           span(arrival.tag), arrival.stamp);
    }
    arrivals.clear();
  }

  void note_lack(const char *service) {
    if (lacking.insert(service).second)
      untold_lacks.push_back(service);
  }

  // Null if the RTI has no way to make one.
  std::unique_ptr<LogicalTime> make_time() {
    try {
      if (!lacking.count("getTimeFactory"))
        return std::unique_ptr<LogicalTime>(rti->getTimeFactory()->makeInitial().release());
    } catch (const RTIinternalError &) {
      lacking.insert("getTimeFactory");
    }
    try {
      auto factory = LogicalTimeFactoryFactory::makeLogicalTimeFactory(L"");
      if (factory.get())
        return std::unique_ptr<LogicalTime>(factory->makeInitial().release());
    } catch (const Exception &) {
    }
    return nullptr;
  }

  enum class Galt { Defined, Undefined, NotNow };

  Galt query_galt(LogicalTime *time) {
    try {
      if (time && !lacking.count("queryGALT"))
        return rti->queryGALT(*time) ? Galt::Defined : Galt::Undefined;
    } catch (const SaveInProgress &) {
      return Galt::NotNow;
    } catch (const RestoreInProgress &) {
      return Galt::NotNow;
    } catch (const RTIinternalError &) {
      // One that has answered before has failed, and lacks nothing.
      if (has_answered_galt)
        throw;
    }
    note_lack("queryGALT");
    return Galt::Undefined;
  }

  // GALT is read first, so that all which was sent before it is among the callbacks that follow.
  void poll(double wait) {
    achieve_points();
    const auto time = make_time();
    const Galt galt = query_galt(time.get());
    has_answered_galt |= galt != Galt::NotNow;
    bool more = true;
    for (int count = 0; more && count < MOST_CALLBACKS; ++count) {
      more = rti->evokeCallback(count ? 0 : wait);
      pass_on();
    }
    const bool is_unregulated = !more && galt == Galt::Undefined && query_galt(time.get()) == Galt::Undefined;
    for (const char *service : untold_lacks)
      tell("lacks", service);
    untold_lacks.clear();
    if (is_unregulated || (!more && galt == Galt::Defined))
      tell("horizon", "", {}, stamped(is_unregulated ? nullptr : time.get()));
  }

  // During a save or a restore they must wait.
  void achieve_points() {
    try {
      while (!unachieved.empty()) {
        rti->synchronizationPointAchieved(unachieved.front());
        unachieved.erase(unachieved.begin());
      }
    } catch (const SaveInProgress &) {
    } catch (const RestoreInProgress &) {
    }
  }

  // If the RTI cannot say, a federate is taken to be there, so that no run ends early.
  void find(const std::wstring &name) {
    FederateHandle handle;
    try {
      handle = rti->getFederateHandle(name);
    } catch (const NameNotFound &) {
      return;
    } catch (const RTIinternalError &) {
    }
    if (handle.isValid())
      federates[handle] = narrow(name);
    else
      note_lack("getFederateHandle");
    tell("present", narrow(name));
  }

  void declare(const Note &note, bool subscribing, bool active) {
    std::wstring name = wide(note.texts[0]);
    if (note.values.count == 0) {
      InteractionClassHandle handle = rti->getInteractionClassHandle(name);
      interaction_classes[handle] = narrow(name);
      return subscribing ? rti->subscribeInteractionClass(handle, active) : rti->publishInteractionClass(handle);
    }
    ObjectClassHandle handle = rti->getObjectClassHandle(name);
    object_classes[handle] = narrow(name);
    AttributeHandleSet set;
    for (size_t at = 0; at < note.values.count; ++at) {
      std::wstring attribute = wide(note.values.items[at][0]);
      attributes[handle][*set.insert(rti->getAttributeHandle(handle, attribute)).first] = narrow(attribute);
    }
    subscribing ? rti->subscribeObjectClassAttributes(handle, set, active) : rti->publishObjectClassAttributes(handle, set);
  }

  void serve(const std::string &kind, const Note &note) {
    if (kind == "poll")
      return poll(note.time / 1e6);
    const std::wstring first = wide(note.texts[0]), second = wide(note.texts[1]);
    const std::string name(note.texts[0].items, note.texts[0].count);
    const auto time = [&] { return rti->getTimeFactory()->decodeLogicalTime(encoded(note.time)); };
    if (kind == "update") {
      ObjectInstanceHandle object = handles.at(name);
      AttributeHandleValueMap values;
      for (size_t at = 0; at < note.values.count; ++at)
        values[rti->getAttributeHandle(objects[object].of_class, wide(note.values.items[at][0]))] = data(note.values.items[at][1]);
      note.time_kind ? void(rti->updateAttributeValues(object, values, data(), *time())) : rti->updateAttributeValues(object, values, data());
    } else if (kind == "send") {
      InteractionClassHandle handle = rti->getInteractionClassHandle(first);
      ParameterHandleValueMap values;
      for (size_t at = 0; at < note.values.count; ++at)
        values[rti->getParameterHandle(handle, wide(note.values.items[at][0]))] = data(note.values.items[at][1]);
      VariableLengthData tag = data(note.texts[1]);
      note.time_kind ? void(rti->sendInteraction(handle, values, tag, *time())) : rti->sendInteraction(handle, values, tag);
    } else if (kind == "next") {
      rti->nextMessageRequest(*time());
    } else if (kind == "connect") {
      bool bare = is_openrti() && first.find(L"://") == std::wstring::npos;
      const OutputToLog redirected;
      rti->connect(*this, HLA_EVOKED, bare ? L"rti://" + first : first);
    } else if (kind == "create") {
      try {
        rti->createFederationExecution(first, second, L"HLAinteger64Time");
      } catch (const FederationExecutionAlreadyExists &) {
      }
    } else if (kind == "join") {
      try {
        rti->joinFederationExecution(second, L"fedmon", first);
      } catch (const FederationExecutionDoesNotExist &) {
        tell("error", "there is no such federation");
      } catch (const FederateNameAlreadyInUse &) {
        tell("error", "another federate has the name " + narrow(second));
      }
    } else if (kind == "resign") {
      rti->resignFederationExecution(CANCEL_THEN_DELETE_THEN_DIVEST);
      try {
        if (!first.empty())
          rti->destroyFederationExecution(first);
      } catch (const FederatesCurrentlyJoined &) {
      } catch (const FederationExecutionDoesNotExist &) {
      }
      rti->disconnect();
    } else if (kind == "subscribe" || kind == "listen" || kind == "publish") {
      declare(note, kind != "publish", kind == "subscribe");
    } else if (kind == "reserve") {
      rti->reserveObjectInstanceName(first);
    } else if (kind == "register") {
      ObjectClassHandle of_class = rti->getObjectClassHandle(first);
      remember(rti->registerObjectInstance(of_class, second), of_class, second);
    } else if (kind == "delete") {
      rti->deleteObjectInstance(handles.at(name), data(), *time());
    } else if (kind == "request") {
      try {
        auto object = handles.find(name);
        AttributeHandleSet set;
        if (object == handles.end())
          return;
        for (const auto &attribute : attributes[objects[object->second].of_class])
          set.insert(attribute.first);
        rti->requestAttributeValueUpdate(object->second, set, data());
      } catch (const ObjectInstanceNotKnown &) {
      }
    } else if (kind == "point") {
      rti->registerFederationSynchronizationPoint(first, data(note.texts[1]));
    } else if (kind == "achieve") {
      unachieved.push_back(first);
      achieve_points();
    } else if (kind == "saved") {
      rti->federateSaveBegun();
      rti->federateSaveComplete();
    } else if (kind == "restored") {
      rti->federateRestoreComplete();
    } else if (kind == "regulate") {
      rti->enableTimeRegulation(*rti->getTimeFactory()->decodeLogicalTimeInterval(encoded(1)));
    } else if (kind == "constrain") {
      rti->enableTimeConstrained();
    } else if (kind == "find") {
      find(first);
    }
  }

  const Object &remember(ObjectInstanceHandle handle, ObjectClassHandle of_class, const std::wstring &name) {
    handles[narrow(name)] = handle;
    return objects[handle] = {narrow(name), of_class};
  }

  void reflect(ObjectInstanceHandle object, const AttributeHandleValueMap &values, Arrival &arrival) {
    arrival.object = objects[object];
    arrival.attribute_values = values;
  }
  void receive(InteractionClassHandle interaction, const ParameterHandleValueMap &values, Arrival &arrival) {
    arrival.interaction = interaction;
    arrival.parameter_values = values;
  }
  void remove(ObjectInstanceHandle object, Arrival &arrival) {
    arrival.object = objects[object];
    handles.erase(arrival.object.name);
    objects.erase(object);
  }

// It is stricter than the exception specification of any RTI's headers, so it fits them all.
#define CALLBACK_THROWS noexcept override
  using Tag = const VariableLengthData &;
  using Label = const std::wstring &;
  using When = const LogicalTime &;

  void connectionLost(Label why) CALLBACK_THROWS { tell("lost", narrow(why)); }
  void announceSynchronizationPoint(Label label, Tag tag) CALLBACK_THROWS { tell("announced", narrow(label), span(tag)); }
  void federationSynchronized(Label, const FederateHandleSet &) CALLBACK_THROWS { tell("synchronized"); }
  void initiateFederateSave(Label) CALLBACK_THROWS { tell("save"); }
  void initiateFederateSave(Label, When) CALLBACK_THROWS { tell("save"); }
  void initiateFederateRestore(Label, Label, FederateHandle) CALLBACK_THROWS { tell("restore"); }
  void objectInstanceNameReservationSucceeded(Label) CALLBACK_THROWS { tell("ready"); }
  void objectInstanceNameReservationFailed(Label name) CALLBACK_THROWS { tell("error", "an object is called " + narrow(name) + " already"); }
  void timeRegulationEnabled(When) CALLBACK_THROWS { tell("ready"); }
  void timeConstrainedEnabled(When) CALLBACK_THROWS { tell("ready"); }
  void timeAdvanceGrant(When time) CALLBACK_THROWS { tell("granted", "", {}, stamped(&time)); }
  void provideAttributeValueUpdate(ObjectInstanceHandle, const AttributeHandleSet &, Tag) CALLBACK_THROWS { tell("wanted"); }

  void discoverObjectInstance(ObjectInstanceHandle object, ObjectClassHandle of_class, Label name) CALLBACK_THROWS {
    tell("discovered", remember(object, of_class, name).name, span(object_classes[of_class]));
  }
  void discoverObjectInstance(ObjectInstanceHandle object, ObjectClassHandle of_class, Label name, FederateHandle) CALLBACK_THROWS {
    discoverObjectInstance(object, of_class, name);
  }

  void reflectAttributeValues(ObjectInstanceHandle object, const AttributeHandleValueMap &values, Tag tag, OrderType sent,
                              TransportationType, SupplementalReflectInfo info) CALLBACK_THROWS {
    reflect(object, values, arrive("reflected", tag, sent, nullptr, info));
  }
  void reflectAttributeValues(ObjectInstanceHandle object, const AttributeHandleValueMap &values, Tag tag, OrderType sent,
                              TransportationType, When time, OrderType, SupplementalReflectInfo info) CALLBACK_THROWS {
    reflect(object, values, arrive("reflected", tag, sent, &time, info));
  }
  void reflectAttributeValues(ObjectInstanceHandle object, const AttributeHandleValueMap &values, Tag tag, OrderType sent,
                              TransportationType, When time, OrderType, MessageRetractionHandle,
                              SupplementalReflectInfo info) CALLBACK_THROWS {
    reflect(object, values, arrive("reflected", tag, sent, &time, info));
  }

  void receiveInteraction(InteractionClassHandle interaction, const ParameterHandleValueMap &values, Tag tag, OrderType sent,
                          TransportationType, SupplementalReceiveInfo info) CALLBACK_THROWS {
    receive(interaction, values, arrive("received", tag, sent, nullptr, info));
  }
  void receiveInteraction(InteractionClassHandle interaction, const ParameterHandleValueMap &values, Tag tag, OrderType sent,
                          TransportationType, When time, OrderType, SupplementalReceiveInfo info) CALLBACK_THROWS {
    receive(interaction, values, arrive("received", tag, sent, &time, info));
  }
  void receiveInteraction(InteractionClassHandle interaction, const ParameterHandleValueMap &values, Tag tag, OrderType sent,
                          TransportationType, When time, OrderType, MessageRetractionHandle,
                          SupplementalReceiveInfo info) CALLBACK_THROWS {
    receive(interaction, values, arrive("received", tag, sent, &time, info));
  }

  void removeObjectInstance(ObjectInstanceHandle object, Tag tag, OrderType sent, SupplementalRemoveInfo info) CALLBACK_THROWS {
    // OpenRTI lets this pass updates with a time stamp, and then drops them. It allows these queries here.
    try {
      const auto lits = is_openrti() ? make_time() : nullptr, galt = lits ? make_time() : nullptr;
      if (galt && rti->queryLITS(*lits))
        tell(rti->queryGALT(*galt) && *galt == *lits ? "may overtake" : "overtakes", objects[object].name);
    } catch (const Exception &) {
      tell("may overtake", objects[object].name);
    }
    remove(object, arrive("removed", tag, sent, nullptr, info));
  }
  void removeObjectInstance(ObjectInstanceHandle object, Tag tag, OrderType sent, When time, OrderType,
                            SupplementalRemoveInfo info) CALLBACK_THROWS {
    remove(object, arrive("removed", tag, sent, &time, info));
  }
  void removeObjectInstance(ObjectInstanceHandle object, Tag tag, OrderType sent, When time, OrderType, MessageRetractionHandle,
                            SupplementalRemoveInfo info) CALLBACK_THROWS {
    remove(object, arrive("removed", tag, sent, &time, info));
  }
};

} // namespace

extern "C" void *fedmon_rti_new() {
  // The RTI calls into libfedtime, which a linker leaves out unless the program itself refers to it.
  volatile auto needed = &LogicalTimeFactoryFactory::makeLogicalTimeFactory;
  (void)needed;
  try {
    return new Link();
  } catch (...) {
    return nullptr;
  }
}

extern "C" void fedmon_rti_free(void *link) { delete static_cast<Link *>(link); }

extern "C" void fedmon_rti_call(void *link, const Note &note, Take take, void *inbox) {
  static_cast<Link *>(link)->call(note, take, inbox);
}
