/* ColSDA's last step, search and swap: brings blocks of clients, then single ones, home. */
#pragma once

#include "solver/servers/packing.h"

/* Without `max_local`, only by changes that take no more CPU. */
void sesw_run(struct packing *packing, bool max_local);
