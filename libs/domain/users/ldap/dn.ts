// Distinguished names (RFC 4514).

type Part = readonly [type: string, value: string];

const PART = / *([\w.-]+) *= *((?:\\.|[^\\,+])*?) *(?:([,+])|$)/suy;

/** Each RDN with its parts, the entry's own first. Undefined if it is no DN. */
export function parseDn(dn: string): Part[][] | undefined {
  const rdns: Part[][] = [];
  const pattern = new RegExp(PART);
  for (let separator: string | undefined = ','; separator;) {
    const match = pattern.exec(dn);
    if (!match) return undefined;
    const [, type = '', value = '', next] = match;
    if (separator === ',') rdns.push([]);
    rdns.at(-1)?.push([type.toLowerCase(), unescaped(value)]);
    separator = next;
  }
  return rdns;
}

/** What the entry is called, such as `ops` for `cn=ops,ou=groups`. */
export function ownNameIn(dn: string): string | undefined {
  return parseDn(dn)?.[0]?.[0]?.[1];
}

/** The same for the ways to write one DN. Only ASCII is folded: servers differ on the rest, and a look-alike must not pass. */
export function dnKeyOf(dn: string): string | undefined {
  const rdns = parseDn(dn);
  return rdns && JSON.stringify(rdns).replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function unescaped(value: string): string {
  return value.replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_all, bytes?: string, character?: string) =>
    bytes ? Buffer.from(bytes.replaceAll('\\', ''), 'hex').toString() : (character ?? ''),
  );
}
