type Choice = readonly [label: string, hint: string];

export const upstreamsEn = {
  upstreams: {
    title: 'Sign-in providers',
    detail: 'Each is a button on the login page. Whom it lets in becomes a user at their first sign-in.',
    none: 'None yet. Add one to let people sign in with Google, Microsoft, GitHub or another OpenID provider.',
    add: 'Add a provider',
    addButton: 'Add',
    added: 'Added. Test it now.',
    provider: 'Provider',
    kinds: {
      google: {
        label: ['Google', 'Google Workspace, or any Google account'] as Choice,
        steps:
          'In the Google Cloud Console, create an OAuth client of the type “Web application”, and add this as an authorized redirect URI.',
        named: 'Accounts that belong to your Google Workspace',
        anybody: 'Everybody in the world who has a Google account',
        domainsHint: 'Such as example.com. A private Google account under such an address does not count.',
      },
      entra: {
        label: ['Microsoft Entra', 'The accounts of one tenant'] as Choice,
        steps:
          'In the Microsoft Entra admin center, register an app for your tenant alone, with this redirect URI for the platform “Web”. Make a client secret, and copy its value, not its ID.',
        named: 'Accounts with an address in certain domains',
        anybody: 'Everybody in your tenant, also its guests',
        domainsHint:
          'Such as example.com. Give the ID token the optional claims email and xms_edov, or nobody gets in.',
      },
      github: {
        label: ['GitHub', 'By organization and team'] as Choice,
        steps:
          "In your organization's settings on GitHub, under “Developer settings”, create an OAuth app with this as its authorization callback URL.",
        named: 'Members of these organizations, and also whoever has a verified address in these domains',
        anybody: 'Everybody in the world who has a GitHub account',
        domainsHint:
          'Usually none: an address stays verified at GitHub after its owner has left the company.',
      },
      other: {
        label: ['Other', 'Any OpenID Connect provider, by its issuer'] as Choice,
        steps:
          'At the provider, register a web app with a secret, the authorization code grant and this redirect URI.',
        named: 'Accounts with a verified address in certain domains',
        anybody: 'Everybody who has an account there, or can make one',
        domainsHint: 'Such as example.com. Name each subdomain too.',
      },
    },
    fields: {
      id: 'ID',
      name: 'Name',
      type: 'Type',
      issuer: 'Issuer',
      client_id: 'Client ID',
      client_secret: 'Client secret',
      allowed_domains: 'Domains',
      allowed_organizations: 'Organizations',
      authorities_claim: 'Claim with the groups',
      authority_mapping: 'Authorities by group',
      scope: 'Scopes',
      token_endpoint_auth_method: 'The secret is sent',
      recheck_seconds: 'Sign in there again after (seconds)',
      upstream: 'Provider',
    },
    registration: 'Registration',
    idHint: 'Lower-case letters, digits, - and _. It cannot be changed.',
    nameHint: 'On the button of the login page.',
    redirectUri: 'Redirect URI',
    needsId: 'Choose an ID to see the redirect URI.',
    tenant: 'Tenant ID',
    tenantHint: '“Directory (tenant) ID” on the overview of the app.',
    notTenantId: 'must look like 0a1b2c3d-1111-2222-3333-444455556666',
    issuerHint: 'Its address, without /.well-known/openid-configuration.',
    enterpriseHint: 'Change it for GitHub Enterprise Server.',
    secretHint: 'It is not shown again.',
    secretKept: 'Leave it empty to keep it.',
    movesAway: 'Another issuer has other people. All users whom this provider has made lose their access.',
    otherApp:
      'Entra gives a person another identity in each app. With another client ID, everybody becomes a new user.',
    whoGetsIn: 'Who gets in',
    named: 'Only some',
    anybody: 'Anybody',
    organizationsHint: 'As in their URLs. One that restricts OAuth apps has to own or approve this one.',
    narrowing: 'If you take something away here or from the groups, all its users have to sign in again.',
    groups: 'Groups',
    claimHint: 'Such as groups or roles. Each group becomes an authority of its name, but never an admin’s.',
    mappingHint: (group: string): string =>
      `A line for each group, such as: ${group} -> ROLE_OPS, PERENNIAL_ADMIN. Only so can a group make an admin.`,
    lacksArrow: (line: string): string => `needs a group, -> and authorities in the line “${line}”`,
    more: 'More',
    moreSummary: 'How long a sign-in lasts, scopes',
    recheckHint: 'Somebody who is disabled there keeps their access for at most this long. 604800 is a week.',
    scopeHint: 'Empty for the usual ones.',
    authMethods: { client_secret_basic: 'By HTTP Basic', client_secret_post: 'In the body' },
    test: 'Test',
    passed: 'The provider answers, and has no objection to the saved settings. Sign in once to try the rest.',
    failed: (problem: string): string => `The test has failed. ${problem}`,
    comesFromFile:
      'This provider comes from a file. Change it there: the next apply undoes what you change here.',
    yourWayIn:
      'You sign in through this provider, and have no password. Deleting it or a wrong change locks out you and every admin like you. Make sure that an admin with a password remains: “perennial admin user” on the server makes one.',
    mayLockYouOut: 'A mistake here can lock you out',
    deleteDetail:
      'All users whom it has made lose their sessions and tokens, admins too. The users stay, and come back if you add it again.',
    appliedEnds: (ids: readonly string[]): string =>
      `The users whom these sign-in providers have made lose their access, perhaps you too: ${ids.join(', ')}`,
    appliedChanges: (ids: readonly string[]): string =>
      `A wrong change to these sign-in providers locks out the admins who depend on them: ${ids.join(', ')}`,

    at: (id: string): string => `At ${id}`,
    via: (id: string): string => `Via ${id}`,
    linkedOn: (time: string): string => `Linked ${time}`,
    madeThem: (time: string): string => `This provider has made the user. Last signed in there ${time}`,
    follows: (id: string): string =>
      `Each sign-in at ${id} overwrites the profile, and the authorities that come from groups. Disabling them here holds.`,
    becomesOrdinary: (id: string): string =>
      `With a password, this becomes an ordinary built-in user, who keeps their access after ${id} has removed them.`,
    unlink: 'Unlink',
    unlinkTitle: (name: string, id: string): string => `Unlink ${name} from ${id}?`,
    unlinkDetail:
      'That account no longer leads to this user. Their browsers are signed out, and their tokens stay.',
    unlinked: 'Unlinked.',
    notExported: 'Users whom a sign-in provider has made are left out.',
  },
};
