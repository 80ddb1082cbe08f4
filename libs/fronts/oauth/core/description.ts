export type JsonType = 'string' | 'integer' | 'boolean' | 'array' | 'object';

/** The names of a JSON object's fields, by type. An array holds strings. */
export type JsonFields = Readonly<Partial<Record<JsonType, readonly string[]>>>;

/** What goes into an endpoint and what comes out. */
export interface ApiFields {
  readonly required?: readonly string[];
  readonly optional?: readonly string[];
  readonly answer?: JsonFields;
}

/** An endpoint's entry in the OpenAPI document. The path, the methods and the status are its route's. */
export interface Description extends ApiFields {
  readonly summary: string;
  /** By default `oauth`. */
  readonly tag?: 'oauth' | 'openid';
  /** How its caller proves who it is, if it has to. */
  readonly credential?: 'client' | 'bearer';
  /** A JSON body, in place of parameters. */
  readonly document?: JsonFields;
}

/** Part of every endpoint that takes a client's credential. Each way to authenticate extends it. */
export const CLIENT_CREDENTIAL: ApiFields = { optional: ['client_id'] };

/** What grants and features add to the endpoints of others. */
export class ApiAdditions {
  private readonly additions = new Map<ApiFields, ApiFields[]>();

  extend(shared: ApiFields, addition: ApiFields): this {
    this.additions.set(shared, [...(this.additions.get(shared) ?? []), addition]);
    return this;
  }

  /** An endpoint's own fields, and all that have been added to them. */
  of(description: Description): ApiFields[] {
    const own = description.credential === 'client' ? [description, CLIENT_CREDENTIAL] : [description];
    return own.flatMap((fields) => [fields, ...(this.additions.get(fields) ?? [])]);
  }
}
