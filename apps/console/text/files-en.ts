export const filesEn = {
  files: {
    title: 'From a file',
    detail:
      'Makes clients, scope descriptions and sign-in providers equal to a YAML or JSON file. What the file leaves out of a client is reset. The export has no secrets, and applying it changes nothing.',
    export: 'Export',
    file: 'File',
    prune: 'Prune',
    pruneHint:
      'Archives the clients, and removes the descriptions and providers, that an earlier file had and this one has not.',
    atLine: (line: number, field: string): string => `Line ${line}, ${field}`,
    refused: (file: string): string => `${file} cannot be applied:`,
    wouldChange: (file: string): string => `What ${file} would change`,
    what: 'What',
    fields: 'Fields',
    change: 'Change',
    actions: { create: 'New', update: 'Changed', prune: 'Pruned' },
    noDifferences: 'Everything is as the file has it.',
    prunable: (ids: readonly string[]): string =>
      `No longer in the file, and archived only if you prune: ${ids.join(', ')}`,
    apply: 'Apply',
    applyTitle: (file: string): string => `Apply ${file}?`,
    applyDetail: (changes: number): string =>
      `${changes === 1 ? 'One change is' : `${changes} changes are`} made, all or none. From then on, the file manages its clients.`,
    archives: (ids: readonly string[]): string =>
      `These are archived, and their tokens end: ${ids.join(', ')}`,
    applied: 'The file is applied.',
    tokensLeft: 'The file is applied, but some tokens could not be removed yet. The server goes on trying.',
    secretsLost: (ids: readonly string[]): string =>
      `If it was, rotate the secrets of these, unless the file gives them: ${ids.join(', ')}`,

    managed: 'From a file',
    comesFromFile:
      'This client comes from a file. Change it there: the next apply undoes what you change here.',
    undoesEdits: 'The next apply of its file undoes this change.',
    mayBePruned: 'Unless its file has it, the next apply that prunes archives it again.',
    mayReturn: 'If its file still has it, the next apply registers it anew.',
    undoesSecret:
      'If its file gives a secret, give it the new one too, or the next apply brings the old one back.',
    release: 'Manage it here',
    releaseTitle: (name: string): string => `Take ${name} back from its file?`,
    releaseDetail:
      'It is then no longer pruned. Remove it from the file too, or the next apply takes it over again.',
    released: 'It is managed here now.',
  },
};
