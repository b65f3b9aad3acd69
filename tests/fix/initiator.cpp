// A QuickFIX initiator that a test steers: initiator SETTINGS_FILE
//
// Each line of input holds commands, separated by ";" and run with no reading in between:
//   35=D|11=a|...   send that message
//   drop            cut the connection without a Logout, and stay away
//   connect         come back
//   logout          log out
// Each line of output is "logon", "logout", or "app", "admin" or "sent" and a message.

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <sstream>

#include <quickfix/Application.h>
#include <quickfix/DataDictionary.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

namespace {

void print(const char* what, const FIX::Message& message) {
  std::string text = message.toString();
  std::replace(text.begin(), text.end(), '\x01', '|');
  std::cout << what << ' ' << text << std::endl;
}

class Printer : public FIX::NullApplication {
  void onLogon(const FIX::SessionID&) override { std::cout << "logon" << std::endl; }
  void onLogout(const FIX::SessionID&) override { std::cout << "logout" << std::endl; }
  void toAdmin(FIX::Message& message, const FIX::SessionID&) override { print("sent", message); }
  void fromAdmin(const FIX::Message& message, const FIX::SessionID&) noexcept override {
    print("admin", message);
  }
  void fromApp(const FIX::Message& message, const FIX::SessionID&) noexcept override {
    print("app", message);
  }
};

// Read with the dictionary, which tells where each repeating group ends.
void send(FIX::Session& session, const std::string& fields) {
  static const FIX::DataDictionary dictionary("FIX42.xml");
  std::string text = "8=FIX.4.2|9=0|" + fields + "|10=000|";
  std::replace(text.begin(), text.end(), '|', '\x01');
  FIX::Message message(text, dictionary, false);
  session.send(message);
}

void obey(FIX::Session& session, const std::string& line) {
  std::istringstream stream(line);
  for (std::string command; std::getline(stream, command, ';');) {
    if (command == "drop") {
      session.disconnect();
      session.logout();
    } else if (command == "connect") {
      session.logon();
    } else if (command == "logout") {
      session.logout();
    } else {
      send(session, command);
    }
  }
}

// Unbuffered, so that poll() sees every line that is waiting.
bool read_line(std::string& line) {
  line.clear();
  for (char next; read(STDIN_FILENO, &next, 1) == 1; line += next) {
    if (next == '\n') return true;
  }
  return false;
}

}  // namespace

int main(int, char** arguments) {
  FIX::SessionSettings settings(arguments[1]);
  Printer printer;
  FIX::MemoryStoreFactory stores;
  FIX::SocketInitiator initiator(printer, stores, settings);
  FIX::Session& session = *FIX::Session::lookupSession(*settings.getSessions().begin());
  pollfd input{STDIN_FILENO, POLLIN, 0};
  for (std::string line;;) {
    initiator.poll();
    if (poll(&input, 1, 2) <= 0) continue;
    if (!read_line(line)) break;
    obey(session, line);
  }
  initiator.stop(true);
}
