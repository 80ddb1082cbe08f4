export type Server = 'Spring' | 'Perennial';

export type Form = Readonly<Record<string, string>>;

/** How the installation's apps call its server. Both servers are called in the same way. */
export interface Plan {
  readonly urls: Readonly<Record<Server, string>>;
  readonly clientId: string;
  readonly clientSecret?: string;
  readonly clientAuthentication: 'header' | 'form';
  readonly username: string;
  readonly password: string;
  readonly scope?: string;
  /** For every login. */
  readonly parameters: Form;
  /** Each for one login, such as a solved captcha. */
  readonly singleUse: readonly Form[];
  readonly routes: Routes;
  /** The word before a bearer token. Some sign-out controllers know one spelling only. */
  readonly scheme: string;
  readonly timeoutMs: number;
}

export interface Routes {
  readonly token: string;
  readonly check: string;
  readonly user?: string;
  /** In `path`, `{token}` stands for the token, which is then sent in no header. */
  readonly signOut?: { readonly method?: string; readonly path: string };
}
