// Shown on standard output, once. They never go through the log.

const shellQuoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

export function adminClientNotice(url: string, id: string, secret: string): string {
  return `
Admin client (the secret is shown only now)
  client_id:     ${id}
  client_secret: ${secret}
Get a token:
  curl -u ${shellQuoted(`${id}:${secret}`)} -d grant_type=client_credentials ${url}/oauth/token
`;
}

export function adminUserNotice(url: string, username: string, password: string): string {
  return `
Admin console (the password is shown only now)
  address:  ${url}/console/
  username: ${username}
  password: ${password}
`;
}
