/* Shows a greeting, or writes it to the file that is named. */
#include <stdio.h>
#include <unistd.h>

const char *greeting(void);

int main(int count, char **arguments) {
    if (count > 1 && arguments[1][0] != '-') {
        FILE *file = fopen(arguments[1], "w");
        return !file || fputs(greeting(), file) < 0 || fclose(file);
    }
    return execl("/usr/bin/osascript", "osascript", "-e", "on run words_", "-e",
                 "display alert (item 1 of words_)", "-e", "end run", greeting(), (char *)0);
}
