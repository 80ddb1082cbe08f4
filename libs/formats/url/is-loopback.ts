/** Whether a host, in brackets or not, is this machine. */
export function isLoopback(host: string): boolean {
  return /^(localhost|::1|\[::1\]|127(\.\d+){3})$/i.test(host);
}
