/* The wheel's MPICH calls this in place of bind. It listens on every network, even in a lone
 * process that nothing will ever connect to, such as a notebook's. */
#include <netinet/in.h>
#include <stdlib.h>

int bind_for_mpich(int descriptor, const struct sockaddr *address, socklen_t size);

int bind_for_mpich(int descriptor, const struct sockaddr *address, socklen_t size) {
    if (address->sa_family != AF_INET || getenv("PMI_FD") || getenv("PMI_PORT"))
        return bind(descriptor, address, size);
    struct sockaddr_in local = *(const struct sockaddr_in *)address;
    local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return bind(descriptor, (const struct sockaddr *)&local, sizeof local);
}
