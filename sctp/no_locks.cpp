// A copy of usrsctp belongs to one thread and starts none (wraps.cpp), so it needs no lock.

#include <pthread.h>

extern "C" {
int __wrap_pthread_mutex_lock(pthread_mutex_t* /*mutex*/) { return 0; }
int __wrap_pthread_mutex_unlock(pthread_mutex_t* /*mutex*/) { return 0; }
}
