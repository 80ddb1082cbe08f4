/** About the links by which users choose a password. */
export const linksEn = {
  links: {
    way: 'How they get a password',
    invite: 'Invite them with a link',
    inviteHint: 'They choose their own password.',
    setNow: 'Set a password now',
    setNowHint: 'You pass it on to them.',
    lifetime: 'The link works for',
    days: (number: number): string => (number === 1 ? '1 day' : `${number} days`),
    send: (email: string): string => `Mail it to ${email}`,
    sendHint: 'Using the mailed link verifies the address.',
    needsEmail: 'With an email address in their profile, the link can be mailed.',
    needsEnabled: 'A disabled user cannot have a link. Make one after enabling them.',
    addedWithoutLink: (name: string, cause: string): string =>
      `Added ${name}, but there is no link to show. Choose “Make a link” on their page to try again. ${cause}`,

    invitationOf: (name: string): string => `Invitation for ${name}`,
    linkOf: (name: string): string => `Password link for ${name}`,
    link: 'Link',
    passOn: (until: string): string =>
      `Pass it on to them alone: whoever has it can choose their password. It works once, until ${until}.`,
    mailed: (email: string, until: string): string =>
      `A mail is on its way to ${email}. You can also pass this on yourself, to them alone. It works once, until ${until}.`,
    done: 'Done',

    invited: 'Invited',
    noPassword: 'No password',
    notChosen: 'None yet',
    passwordLink: 'Password link',
    none: 'None',
    openUntil: (until: string): string => `Open until ${until}`,
    make: 'Make a link',
    makeTitle: (name: string): string => `Make a password link for ${name}?`,
    invitationDetail: 'With it they choose their first password. It works once, and a newer link voids it.',
    resetDetail:
      'With it they choose a new password, which signs them out everywhere. Until then their password works, and a second factor stays. The link works once, and a newer one voids it.',
    voidsOlder: 'They have an open link. The new one voids it.',
    voidedBySaving: 'Saving this voids their open password link.',
    void: 'Void',
    voidTitle: (name: string): string => `Void the password link of ${name}?`,
    voidDetail: 'It stops working at once, also where it has been mailed. You can make another.',
    voided: 'The link is void.',
  },
};
