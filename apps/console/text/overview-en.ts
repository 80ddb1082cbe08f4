export const overviewEn = {
  activeClients: 'Active clients',
  archivedClients: 'Archived clients',
  liveTokens: 'Live access tokens',
  tokensByClient: 'Live tokens by client',
  recentChanges: 'Recent changes',
  noWarnings: 'Nothing to put right.',
  warnings: (count: number): string => `Warnings (${count})`,
  moreWarnings: (count: number): string => `“perennial doctor” lists ${count} more.`,
  /** By code. The server's own words are English. */
  findings: {} as Record<string, string>,
  neverMatches: 'can never match.',
  cures: {
    pkce: 'It stays without a secret, and gets a code only with a PKCE challenge. An app that sends none stops working. Its tokens stay valid.',
    anHour: 'End them after an hour',
    adminAudience: 'Limit them to the admin API',
    newTokens: 'This holds for new tokens. Those that exist stay until you end them.',
  },
};
