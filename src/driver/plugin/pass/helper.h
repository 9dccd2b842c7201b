// Runs the `aggc` program on a request, so nothing that goes wrong in the optimiser can take the build down.
//
// The two talk over a socket pair, so there is no file to leave behind:
//
//     to the helper:    VERSION \n BITCODE
//     from the helper:  VERSION \n answer LENGTH \n BITCODE      or      VERSION \n error LENGTH \n MESSAGE
//
// The length tells a whole answer from a part. The exit status could not: it is lost where SIGCHLD is ignored.
// The host may do this on several threads at once, so nothing here forks or changes how signals are handled.
// The helper has the system kill it if the thread that waits for it ends.

#pragma once

#include <dlfcn.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <llvm/Bitcode/BitcodeReader.h>
#include <llvm/Bitcode/BitcodeWriter.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/Errno.h>
#include <llvm/Support/Path.h>

namespace aggc {

using namespace llvm;

const char NAME[] = "aggc";
const char VERSION_LINE[] = AGGC_PROTOCOL "\n";

// The optimiser's budgets end its work on a loop within seconds, so only a hang reaches this limit.
const uint64_t SECONDS_PER_REQUEST = 60, SECONDS_PER_LOOP = 10;
const char TIMEOUT_VARIABLE[] = "AGGC_PLUGIN_TIMEOUT";

// One run of the program. It is over, and the process is gone, when this is destroyed.
class Helper {
  public:
    explicit Helper(uint64_t seconds) : seconds(seconds) {}
    Helper(const Helper &) = delete;

    ~Helper() {
        // Once it has hung up it may have been reaped already, and its number may be another's.
        if (process && !has_hung_up) kill(process, SIGKILL);
        if (channel >= 0) close(channel);
        if (process) sys::RetryAfterSignal(-1, waitpid, process, nullptr, 0);
    }

    // All that `program` says to `input`.
    Expected<std::string> run(const std::string &program, StringRef input) {
        if (int failure = start(program)) return createStringError("it cannot be run: " + sys::StrError(failure));
        while (!input.empty()) {
            if (Error error = wait_for(POLLOUT)) return error;
            ssize_t count = send(channel, input.data(), input.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
            if (count >= 0) input = input.drop_front(static_cast<size_t>(count));
            else if (!may_retry()) break;
        }
        shutdown(channel, SHUT_WR);
        std::string output;
        while (!has_hung_up) {
            if (Error error = wait_for(POLLIN)) return error;
            char buffer[1 << 14];
            ssize_t count = recv(channel, buffer, sizeof buffer, MSG_DONTWAIT);
            if (count > 0) output.append(buffer, static_cast<size_t>(count));
            else if (count == 0 || errno == ECONNRESET) has_hung_up = true;
            else if (!may_retry()) return errorCodeToError(errnoAsErrorCode());
        }
        return output;
    }

  private:
    uint64_t seconds, seconds_waited = 0;
    pid_t process = 0;
    int channel = -1;
    bool has_hung_up = false;

    static bool may_retry() { return errno == EINTR || errno == EAGAIN; }

    // Gives an error number, or 0.
    int start(const std::string &program) {
        // Close-on-exec from the start, or the helper of another thread could hold these open.
        int ends[2];
        if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) return errno;
        channel = ends[0];
        const char *arguments[] = {NAME, "serve-plugin", nullptr};
        posix_spawn_file_actions_t actions;
        posix_spawn_file_actions_init(&actions);
        int failure = posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
        if (!failure) failure = posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
        if (!failure)
            failure =
                posix_spawn(&process, program.c_str(), &actions, nullptr, const_cast<char **>(arguments), environ);
        if (failure) process = 0;
        posix_spawn_file_actions_destroy(&actions);
        close(ends[1]);
        return failure;
    }

    // Counts seconds of waiting and reads no clock, so a build that was suspended loses only one.
    Error wait_for(short event) {
        for (pollfd wanted = {channel, event, 0}; seconds_waited < seconds; seconds_waited++) {
            int ready = sys::RetryAfterSignal(-1, poll, &wanted, 1, 1000);
            if (ready != 0) return ready > 0 ? Error::success() : errorCodeToError(errnoAsErrorCode());
        }
        return createStringError("it gave no answer in " + Twine(seconds) + " s; " + TIMEOUT_VARIABLE +
                                 " sets the limit");
    }
};

inline std::string beside_this_library(StringRef file) {
    Dl_info self;
    return dladdr(NAME, &self) ? (sys::path::parent_path(self.dli_fname) + "/" + file).str() : file.str();
}

inline uint64_t time_limit(const Module &request) {
    uint64_t seconds;
    bool is_set = !StringRef(getenv(TIMEOUT_VARIABLE)).getAsInteger(10, seconds) && seconds > 0;
    return is_set ? seconds : SECONDS_PER_REQUEST + SECONDS_PER_LOOP * request.size();
}

inline Expected<std::unique_ptr<Module>> read_answer(StringRef output, LLVMContext &context) {
    if (!output.consume_front(VERSION_LINE) && !output.empty())
        return createStringError("it is of another version than this plugin; run `aggc --print plugin` again");
    auto [heading, body] = output.split('\n');
    auto [kind, length] = heading.split(' ');
    if (length != std::to_string(body.size())) return createStringError("it ended without an answer");
    if (kind != "answer") return createStringError(body);
    return parseBitcodeFile(MemoryBufferRef(body, NAME), context);
}

inline Expected<std::unique_ptr<Module>> ask(const Module &request) {
    std::string program = beside_this_library(NAME), input = VERSION_LINE;
    raw_string_ostream stream(input);
    WriteBitcodeToFile(request, stream);
    Expected<std::string> output = Helper(time_limit(request)).run(program, input);
    Expected<std::unique_ptr<Module>> answer = output ? read_answer(*output, request.getContext()) : output.takeError();
    if (!answer) return createStringError(program + ": " + toString(answer.takeError()));
    return answer;
}

} // namespace aggc
