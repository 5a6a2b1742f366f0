#pragma once

// For code whose speed rests on constants being folded into it. Without optimisation, or under a
// sanitizer, forced inlining only slows the build.
#if defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#define MEHARI_INLINE __attribute__((always_inline))
// Clang inlines only the calls that the function itself makes.
#define MEHARI_FLATTEN __attribute__((always_inline, flatten))
#else
#define MEHARI_INLINE
#define MEHARI_FLATTEN
#endif
