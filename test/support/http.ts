export type Form = Record<string, string | string[] | undefined>;

export interface Answer {
  status: number;
  headers: Headers;
  text: string;
  /** The parsed JSON, if it is JSON. */
  body: any;
}

export async function send(url: string, init: RequestInit = {}): Promise<Answer> {
  const response = await fetch(url, { redirect: 'manual', ...init });
  const text = await response.text();
  const isJson = text !== '' && /json/.test(response.headers.get('content-type') ?? '');
  return {
    status: response.status,
    headers: response.headers,
    text,
    body: isJson ? JSON.parse(text) : undefined,
  };
}

export const formOf = (form: Form) =>
  new URLSearchParams(
    Object.entries(form).flatMap(([name, value = []]) =>
      [value].flat().map((item): [string, string] => [name, item]),
    ),
  );

export const basic = (id: string, secret: string) =>
  `Basic ${Buffer.from(`${id}:${secret}`).toString('base64')}`;

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
