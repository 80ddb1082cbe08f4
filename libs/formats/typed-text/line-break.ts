/** A secret that comes from a file or from `echo` ends in one, and its owner rarely knows. */
export function withoutLineBreak(secret: string): string {
  let end = secret.length;
  while (secret[end - 1] === '\n' || secret[end - 1] === '\r') end--;
  return secret.slice(0, end);
}
