/* How `main` reports a division by zero or an index outside its array, with its line. As in
   `src/driver/locator.rs`, the run is repeated on a variant that gives the number of the failed test. */

#include <signal.h>
#include <time.h>
#include <unistd.h>

/* The end of the message for a division, for an index, and then for each test. Each ends with a NUL. */
extern const char aggc_places[];
/* It is there only where it is needed, and where a run leaves its inputs as they were. */
extern int32_t aggc_locate(const Value *inputs, Value *number) __attribute__((weak));

typedef enum { DIVISION, INDEX } Failure;
enum { LOCATING_SECONDS = 5, LOCATING_FACTOR = 3 };

static const char *place_at(size_t index) {
    const char *place = aggc_places;
    while (index-- > 0) place += strlen(place) + 1;
    return place;
}

static const char *volatile best_place;

static void give_up(int number) {
    (void)number;
    (void)!write(STDERR_FILENO, best_place, strlen(best_place));
    (void)!write(STDERR_FILENO, "\n", 1);
    _exit(STATUS_STOPPED);
}

/* Without `inputs`, the run cannot be repeated. */
static int report_failure(Failure failure, const Value *inputs) {
    fputs(failure == DIVISION ? "Error: division by zero" : "Error: an index is outside its array", stderr);
    best_place = place_at(failure);
    if (aggc_locate && inputs) {
        Value number;
        value_init(&number);
        signal(SIGALRM, give_up);
        alarm(LOCATING_SECONDS + LOCATING_FACTOR * (unsigned)(clock() / CLOCKS_PER_SEC));
        size_t test = aggc_locate(inputs, &number) == 0 ? value_to_count(&number) : 0;
        alarm(0);
        if (test > 0) best_place = place_at(INDEX + test);
        value_clear(&number);
    }
    fprintf(stderr, "%s\n", best_place);
    return STATUS_STOPPED;
}
