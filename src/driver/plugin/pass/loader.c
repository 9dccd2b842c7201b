/* What clang loads. It depends on nothing of LLVM's, so that it can tell a clang of another version
   which one is needed; the right one gets the pass, from the library beside this one. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { NEEDED_LLVM = 22 };

/* LLVM's PassPluginLibraryInfo. Older versions have less of it, so only the right one gets it. */
typedef struct {
    uint32_t interface_version;
    const char *name, *version;
    void (*register_passes)(void), (*before_code_generation)(void);
} PluginInfo;

static const char in_this_library = 0;

static unsigned llvm_version(void) {
    void (*get_version)(unsigned *, unsigned *, unsigned *);
    *(void **)&get_version = dlsym(RTLD_DEFAULT, "LLVMGetVersion");
    unsigned major = 0;
    if (get_version) get_version(&major, NULL, NULL);
    return major;
}

PluginInfo llvmGetPassPluginInfo(void) {
    if (llvm_version() != NEEDED_LLVM) {
        fprintf(stderr, "error: the aggc plugin needs clang %d (clang-%d); this is another version\n", NEEDED_LLVM,
                NEEDED_LLVM);
        exit(EXIT_FAILURE);
    }
    Dl_info self;
    char path[PATH_MAX] = "";
    if (dladdr(&in_this_library, &self)) {
        const char *slash = strrchr(self.dli_fname, '/');
        snprintf(path, sizeof path, "%.*s/pass.so", slash ? (int)(slash - self.dli_fname) : 0, self.dli_fname);
    }
    /* Loading a library that was cut short would end in a bus error. */
    struct stat file;
    if (stat(path, &file) == 0 && file.st_size != PASS_BYTES) {
        fprintf(stderr, "error: %s is damaged; run `aggc --print plugin` again\n", path);
        exit(EXIT_FAILURE);
    }
    void *pass = dlopen(path, RTLD_NOW);
    PluginInfo (*describe)(void);
    *(void **)&describe = pass ? dlsym(pass, "aggc_plugin_info") : NULL;
    if (describe) return describe();
    fprintf(stderr, "error: %s; run `aggc --print plugin` again\n", dlerror());
    exit(EXIT_FAILURE);
}
