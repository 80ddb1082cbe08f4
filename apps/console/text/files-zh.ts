import type { filesEn } from './files-en';

export const filesZh: typeof filesEn = {
  files: {
    title: '从文件应用',
    detail:
      '使客户端、权限范围说明和登录提供方与一个 YAML 或 JSON 文件保持一致。文件中未写出的客户端字段将恢复默认值。导出的文件不含密钥，应用它不会带来任何更改。',
    export: '导出',
    file: '文件',
    prune: '清理',
    pruneHint: '对于先前的文件中有、而此文件中没有的内容：存档这些客户端，并删除这些说明和提供方。',
    atLine: (line, field) => `第 ${line} 行，${field}`,
    refused: (file) => `无法应用 ${file}：`,
    wouldChange: (file) => `${file} 将带来的更改`,
    what: '对象',
    fields: '字段',
    change: '更改',
    actions: { create: '新增', update: '修改', prune: '清理' },
    noDifferences: '一切都与文件一致。',
    prunable: (ids) => `以下客户端已不在文件中，勾选“清理”才会存档：${ids.join('、')}`,
    apply: '应用',
    applyTitle: (file) => `要应用 ${file} 吗？`,
    applyDetail: (changes) =>
      `共 ${changes} 项更改，要么全部生效，要么全不生效。此后这些客户端由该文件管理。`,
    archives: (ids) => `以下客户端将被存档，其令牌随之失效：${ids.join('、')}`,
    applied: '文件已应用。',
    tokensLeft: '文件已应用，但部分令牌暂时未能删除，服务器会继续重试。',
    secretsLost: (ids) => `如果已生效，请轮换以下客户端的密钥（文件中已指定的除外）：${ids.join('、')}`,

    managed: '由文件管理',
    comesFromFile: '此客户端由文件管理，请在文件中修改：在此处所做的更改会在下次应用时被还原。',
    undoesEdits: '下次应用其文件时，此更改将被还原。',
    mayBePruned: '如果其文件中没有它，下次应用并清理时它会再次被存档。',
    mayReturn: '如果其文件中仍有它，下次应用时会重新注册它。',
    undoesSecret: '如果其文件指定了密钥，请同时更新，否则下次应用时会恢复旧密钥。',
    release: '改为在此管理',
    releaseTitle: (name) => `不再由文件管理 ${name}？`,
    releaseDetail: '此后它不会再被清理。请同时将其从文件中移除，否则下次应用时它会再次由文件管理。',
    released: '现已改为在此管理。',
  },
};
