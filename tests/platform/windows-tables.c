// Socket tables as the compiler lays them out from Windows' own headers. Only one is defined at a time.
#include <winsock2.h>
#include <ws2tcpip.h>
#include <iphlpapi.h>

#define SWAPPED(port) ((port) >> 8 | ((port) & 0xff) << 8)
// Only a port's first two bytes mean anything.
#define PORT(port) (0xdead0000 | SWAPPED(port))

// In each table of connections, only the first is established and stays within the machine.
#if defined(CONNECTIONS) && defined(IPV6)
#define ROW(state, local, remote) { .dwState = MIB_TCP_STATE_##state, .ucLocalAddr = { [15] = local }, \
  .ucRemoteAddr = { [15] = remote }, .dwLocalPort = PORT(50000), .dwRemotePort = PORT(5173), .dwOwningPid = 70000 }
struct { MIB_TCP6TABLE_OWNER_PID start; MIB_TCP6ROW_OWNER_PID more[2]; } table = {
  { 3, { ROW(ESTAB, 2, 1) } }, { ROW(TIME_WAIT, 1, 1), ROW(ESTAB, 2, 3) },
};
#elif defined(CONNECTIONS)
#define ROW(state, local, remote) { .dwState = MIB_TCP_STATE_##state, .dwLocalAddr = local, .dwRemoteAddr = remote, \
  .dwLocalPort = PORT(50000), .dwRemotePort = PORT(3000), .dwOwningPid = 4312 }
struct { MIB_TCPTABLE_OWNER_PID start; MIB_TCPROW_OWNER_PID more[2]; } table = {
  { 3, { ROW(ESTAB, 0x0200000a, 0x0200000a) } },
  { ROW(TIME_WAIT, 0x0100007f, 0x0100007f), ROW(ESTAB, 0x0200000a, 0x0100000a) },
};
#elif defined(IPV6)
struct { MIB_TCP6TABLE_OWNER_PID start; MIB_TCP6ROW_OWNER_PID more[1]; } table = {
  { 2, {{ .ucLocalAddr = { [15] = 1 }, .dwLocalPort = PORT(5173), .dwState = 2, .dwOwningPid = 70000 }} },
  {{ .dwLocalPort = PORT(65535), .dwState = 2, .dwOwningPid = 4 }},
};
#else
struct { MIB_TCPTABLE_OWNER_PID start; MIB_TCPROW_OWNER_PID more[1]; } table = {
  { 2, {{ .dwState = 2, .dwLocalAddr = 0x0100007f, .dwLocalPort = PORT(3000), .dwOwningPid = 4312 }} },
  {{ .dwState = 2, .dwLocalPort = PORT(80), .dwOwningPid = 4 }},
};
#endif
