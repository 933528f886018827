/* A failure's message. Functions return -1 or NULL and leave the cause here; callers add context.
 */
#pragma once

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

struct error {
    char text[1024];
};

void error_format(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);
void error_format_before(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);

/* Each gives -1, for `return error_set(...)`. Macros, so that static analysis sees the value. */
#define error_set(err, ...) (error_format(err, __VA_ARGS__), error_result())
/* Puts "CONTEXT: " before the message that is there. */
#define error_wrap(err, ...) (error_format_before(err, __VA_ARGS__), error_result())
#define error_no_memory(err) error_set(err, "out of memory")

static inline int error_result(void)
{
    return -1;
}
