// Socket tables as the compiler lays them out from Windows' own headers. Only one is defined at a time.
#include <winsock2.h>
#include <ws2tcpip.h>
#include <iphlpapi.h>

#define SWAPPED(port) ((port) >> 8 | ((port) & 0xff) << 8)
// Only a port's first two bytes mean anything.
#define PORT(port) (0xdead0000 | SWAPPED(port))

#ifdef IPV6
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
