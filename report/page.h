/* The text of the page on either side of its data. assets.cmake makes it from page/. */
#pragma once

extern const unsigned char page_head[];
extern const unsigned char page_tail[];
