export const upstreamEn = {
  signInWith: (provider: string): string => `Sign in with ${provider}`,
  orPassword: 'or with your user name',
  setbackTitle: (provider: string): string => `No sign-in with ${provider}`,
  setbacks: {
    unavailable: (provider: string): string =>
      `${provider} is not answering just now. Try again in a moment.`,
    faulty: (provider: string): string =>
      `The answer from ${provider} could not be used. If it keeps happening, tell your administrator.`,
    refused: (provider: string): string => `The sign-in was cancelled, or ${provider} has not confirmed it.`,
    not_admitted: (provider: string): string =>
      `This ${provider} account is not one that may sign in here. You may need the one that you use at work.`,
    denied: (provider: string): string =>
      `Your account here, to which ${provider} leads, may not sign in now.`,
    taken: (provider: string): string =>
      `This ${provider} account already belongs to another user here. An administrator can delete or unlink that one.`,
    stale: (provider: string): string =>
      `This sign-in with ${provider} is finished already, has taken too long, or was begun in another browser.`,
  },
  anotherAccount: 'Use another account',
  anotherWay: 'Sign in another way',
  linksTitle: 'Linked accounts',
  linksNote: 'An account that you link signs you in here too. Unlinking one signs your other browsers out.',
  notLinked: 'Not linked',
  link: 'Link',
  unlink: 'Unlink',
};
