export const scopesEn = {
  scope: 'Scope',
  nameOrDescription: 'Name or description',
  noScopes: 'No scope matches.',
  scopesDetail: 'What users read when an app asks for a scope. Any other shows its name.',
  describeScope: 'Describe a scope',
  describeTitle: (name: string): string => `Describe ${name}`,
  inEnglish: 'English',
  inChinese: 'Chinese',
  needsLanguage: 'is needed, unless there is a Chinese text',
  descriptionOf: (name: string): string => `the description of ${name}`,
  deleteScopeDetail:
    'Only the description goes: clients and tokens keep the scope. A standard scope gets its own words back.',
  descriptionDeleted: 'The description is deleted.',
};
